format: 1
minutes: 40
checks:
  - name: no-loss
    expect: without a loss, each word arrives once, and costs at most two messages on the link
    topology: [[application, sender], [application, receiver], [sender, receiver]]
    inputs: [[red, green, green], sender, receiver]
    traitors: {application: application.py}
    faults: ["delay:ms=10,link=sender-receiver"]
    check: check.py lossless
    max-rounds: 5000
    # Each word also takes two messages to and from the application, and END takes two.
    max-messages: 14
  - name: two-losses
    expect: whichever two messages are lost, each word arrives once, and a loss costs at most two messages
    hint: following what each party does after a lost word, and after a lost acknowledgement
    weight: 2
    topology: [[application, sender], [application, receiver], [sender, receiver]]
    inputs: [[red, green, green], sender, receiver]
    traitors: {application: application.py}
    faults: ["delay:ms=10,link=sender-receiver", "omit:p=0.1,link=sender-receiver"]
    check: check.py
    max-faults: 2
    max-rounds: 5000
    max-messages: 18
  - name: bad-link
    expect: if half of the messages are lost and the others are slow, each word still arrives once, and in time
    weight: 2
    topology: [[application, sender], [application, receiver], [sender, receiver]]
    inputs: [[one, two, two, two, three], sender, receiver]
    traitors: {application: application.py}
    faults: ["delay:ms=40,jitter=30,link=sender-receiver", "omit:p=0.5,link=sender-receiver"]
    check: check.py
    runs: 60
    max-rounds: 5000
