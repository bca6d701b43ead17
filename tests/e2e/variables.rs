//! The `QLE_` variables that stand in for the flags of a coordinator and its members.

use crate::harness::*;
use crate::running::Running;

#[test]
fn variables_alone_set_up_a_run_with_a_given_certificate() {
    let folder = folder_with(&[]);
    assert_eq!(qle_in(folder.path(), "deploy compose --tls --out .").code, Some(0));
    let files = std::fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path());
    let files = files.filter(|path| path.extension().is_some_and(|extension| extension == "env"));
    let secrets = String::from_iter(files.map(|path| std::fs::read_to_string(path).unwrap()));
    let secret = |name: &str| {
        secrets.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('=')).unwrap()
    };
    std::fs::write(folder.path().join("token"), secret("QLE_TOKEN")).unwrap();
    let start = |line: &str, own: [(&str, &str); 3]| {
        let common =
            [("QLE_LISTEN", "127.0.0.1:0"), ("QLE_ADVERTISE", "127.0.0.1"), ("QLE_WAIT", "30")];
        Running::spawn(command(line).current_dir(folder.path()).envs(common).envs(own))
    };

    let identity = ("QLE_TLS_IDENTITY", secret("QLE_TLS_IDENTITY"));
    let mut coordinator = start(
        "coordinator --topology path:2 --json",
        [("QLE_TLS", "true"), identity, ("QLE_TOKEN_FILE", "token")],
    );
    let join = coordinator.says("qle party");
    assert_mentions(&join, &[&format!("--pin {}", secret("QLE_PIN"))]);
    let address = join.split_whitespace().skip_while(|&word| word != "--coordinator").nth(1);
    let member = [
        ("QLE_COORDINATOR", address.unwrap()),
        ("QLE_TOKEN", secret("QLE_TOKEN")),
        ("QLE_PIN", secret("QLE_PIN")),
    ];
    let members = ["oracle", "party", "party"].map(|role| start(role, member));
    assert_eq!(coordinator.end().json(0)["verdict"], "elected");
    assert_eq!(members.map(|member| member.end().code), [Some(0); 3]);
}
