//! Does what one copy of a program asks, from its first request to its last.

use std::time::{Duration, Instant};

use qle_algorithms::{Bookkeeping, Error, Node, Note, Output};
use qle_party::PartyNode;

use super::Program;
use super::held::HeldQubits;
use super::instance::{Instance, Said};
use super::news::News;
use super::pipes::MAX_LINE_BYTES;
use super::request::Request;
use super::stop::{Stop, quote, too_late};
use super::story::Story;
use super::turn::{self, Effect, Wait};

/// The most requests that a program may make between two rounds. More counts as an infinite loop.
const MAX_REQUESTS: usize = 1_000_000;

const MAX_OUTPUT_BYTES: usize = 1 << 16;

/// The most random numbers that a program gets at once.
const MAX_UNIFORMS: u32 = 256;

/// What a program has asked since its last round.
#[derive(Default)]
struct Requests {
    count: usize,
    /// The requests that only a trace needs, which `count` leaves out.
    excused: usize,
    has_waited: bool,
    /// The text of the last request, or nothing if it came without one.
    line: Vec<u8>,
}

impl Requests {
    /// Keeps the requests for a trace from bringing a program to its limit any sooner.
    fn excuse(&mut self, request: &Request) {
        if matches!(request, Request::At { .. } | Request::Print { .. } | Request::Drawn { .. })
            && self.excused < 4 * MAX_REQUESTS
        {
            (self.count, self.excused) = (self.count - 1, self.excused + 1);
        }
    }

    fn complaint(&self, cause: &str) -> Stop {
        Stop::BrokeRule(format!("wrote {}: {cause}", quote(&self.line)))
    }
}

/// When a program last asked for random numbers, and how many it got.
#[derive(Default)]
struct Uniforms(Option<(Instant, u32)>);

impl Uniforms {
    /// Returns how many to give now. A program that draws slowly gets one at a time, because each
    /// request renews its `timeout`.
    fn next_count(&mut self, timeout: Duration) -> usize {
        let quick = self.0.filter(|(asked, _)| asked.elapsed() < timeout / 64);
        let count = quick.map_or(1, |(_, count)| MAX_UNIFORMS.min(16 * count));
        self.0 = Some((Instant::now(), count));
        count as usize
    }
}

impl Program<'_> {
    /// Serves the program until it gives an output, or aborts. `remarks` gets the last lines of
    /// standard error that came with that.
    pub(crate) async fn serve(
        &self,
        node: &mut PartyNode,
        instance: &mut dyn Instance,
        story: &mut Option<Story>,
        remarks: &mut Vec<String>,
    ) -> Result<qle_algorithms::Result<Output>, Stop> {
        let (mut held, mut requests, start) =
            (HeldQubits::default(), Requests::default(), node.mark());
        let (mut is_new_turn, mut uniforms) = (true, Uniforms::default());
        loop {
            // Every program that has news works on it before this party blocks on its own. Where
            // parties share a process, their order must not depend on real time.
            let may_block = || if self.is_alone { !instance.is_ready() } else { is_new_turn };
            if self.function.is_none() && may_block() {
                node.yield_now().await.map_err(Stop::Run)?;
            }
            if self.failed.get() {
                return Err(Stop::Run(Error::Abandoned));
            }
            let said = instance.next(std::mem::take(&mut is_new_turn));
            let Some(request) = self.read(said, &mut requests)? else { continue };
            if let Some(story) = story {
                requests.excuse(&request);
                story.add_request(node, &request);
            }
            let effect = turn::execute(node, &mut held, start, (request, &requests.line));
            let wait = match effect.map_err(|cause| requests.complaint(&cause))? {
                Effect::None => continue,
                Effect::Waited => {
                    requests.has_waited = true;
                    node.check_alive().await.map_err(Stop::Run)?;
                    continue;
                }
                Effect::Save(value) => {
                    node.save(value).map_err(|limit| Stop::Limit(limit.to_string()))?;
                    continue;
                }
                Effect::Record(values) => {
                    node.record(values).map_err(|limit| Stop::Limit(limit.to_string()))?;
                    continue;
                }
                Effect::Unseeded(source) => {
                    node.note(Note::Unseeded(self.unseeded.get_or_init(|| source).clone()));
                    continue;
                }
                Effect::Wait(wait) => wait,
            };
            is_new_turn = true;
            // A program runs on after a `send`, so what it has printed by now may be its traceback.
            if !matches!(wait, Wait::Send(..)) {
                *remarks = instance.remarks();
                story.iter_mut().for_each(|story| story.add_errors(node, remarks));
                for line in remarks.iter() {
                    node.note(Note::Remark(line.clone()));
                }
            }
            if matches!(wait, Wait::Round(_) | Wait::Send(..) | Wait::Receive(..)) {
                (requests.count, requests.excused, requests.has_waited) = (0, 0, false);
            }
            let news = match wait {
                Wait::Measure(qubits) => {
                    node.measure(qubits).await.map(|bits| News::Measured { bits })
                }
                Wait::Draw(p) => node.chance(p).await.map(|bit| News::Measured { bits: vec![bit] }),
                Wait::Uniforms => node
                    .uniforms(uniforms.next_count(self.timeout))
                    .await
                    .map(|numbers| News::Uniforms { numbers }),
                Wait::Now => node.now().await.map(|ms| News::Now { ms }),
                Wait::Round(outgoing) => {
                    node.exchange(outgoing).await.map(|all| held.receive_round(all, node))
                }
                Wait::Receive(port, timeout) => {
                    let received = node.receive(port, timeout).await;
                    held.receive_one(received, node)
                }
                Wait::Send(port, message, pair) => {
                    let pair = pair.map(|name| held.get(name)).transpose();
                    let pair = pair.map_err(|cause| {
                        Stop::BrokeRule(format!("sent half of a pair, but {cause}"))
                    })?;
                    match node.send_paired(port, message, pair).await {
                        Ok(()) => continue,
                        Err(error) => Err(error),
                    }
                }
                Wait::Done(Output { value: Some(value), .. }) if value.len() > MAX_OUTPUT_BYTES => {
                    return Err(Stop::Limit(
                        "gives an output of more than 64 KiB\n  try: writing the data to a file"
                            .into(),
                    ));
                }
                Wait::Done(output) => return Ok(Ok(output)),
                Wait::Abort(reason) => return Ok(Err(Error::Other(format!("aborted: {reason}")))),
            };
            match news {
                Ok(news) => {
                    story.iter_mut().for_each(|story| story.add_news(node, &news));
                    instance.tell(news)
                }
                Err(error) => return Err(refuse(instance, error, &requests)),
            }
        }
    }

    /// Checks what a program has said against the limits. Returns `None` for a blank line.
    #[inline]
    fn read(&self, said: Said, requests: &mut Requests) -> Result<Option<Request>, Stop> {
        requests.count += 1;
        requests.line.clear();
        let request = match said {
            Said::Request(request) => Some(request),
            Said::Line(line) => {
                requests.line = line;
                None
            }
            Said::Nothing => return Err(Stop::Exited),
            Said::TooLate => return Err(Stop::Limit(too_late(self.timeout))),
        };
        let Requests { count, has_waited, line, .. } = &*requests;
        let flood = |cause: String| Err(Stop::Limit(format!("floods its output: {cause}")));
        match request {
            _ if line.len() >= MAX_LINE_BYTES => {
                flood(format!("{} goes on for more than 4 MiB", quote(line)))
            }
            _ if *count > MAX_REQUESTS && *has_waited => Err(Stop::Run(Error::Endless)),
            Some(_) if *count > MAX_REQUESTS => {
                flood("it makes a million calls without a round".into())
            }
            None if *count > MAX_REQUESTS => {
                flood(format!("{} is its millionth line without a round", quote(line)))
            }
            Some(request) => Ok(Some(request)),
            None if line.trim_ascii().is_empty() => Ok(None),
            None => turn::parse(line).map(Some).map_err(|cause| requests.complaint(&cause)),
        }
    }
}

/// Ends a program whose call has failed. After an exchange it is told why, so that it can show its
/// own line.
fn refuse(instance: &mut dyn Instance, error: Error, requests: &Requests) -> Stop {
    match error {
        Error::Unread { port } => {
            instance.tell(News::Unread { port });
            Stop::Refused(error.to_string())
        }
        Error::Other(cause) => requests.complaint(&format!("it {cause}")),
        Error::Unsupported(_) => Stop::BrokeRule(error.to_string()),
        error => Stop::Run(error),
    }
}
