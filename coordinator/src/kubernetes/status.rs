//! Finds out from the output of `kubectl get` why a pod does not run.

use std::collections::BTreeMap;

use qle_text::shortened;
use serde::Deserialize;
use serde_json::Value;

const MAX_MESSAGE_CHARS: usize = 500;

/// The answer of `kubectl get --output=json`.
#[derive(Deserialize)]
pub struct List {
    pub items: Vec<Value>,
}

/// Why pods do not run, by the kind of cause. Kubernetes words one cause in many ways.
pub type Causes = BTreeMap<Obstacle, String>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Obstacle {
    /// A quota or a policy forbids the pod.
    Admission,
    Scheduling,
    Image,
    Container,
    /// The pod has run, and was ended or has failed.
    Exit,
    /// kubectl cannot query the cluster.
    Api,
    Tunnel,
}

impl Obstacle {
    pub fn advice(self) -> &'static str {
        match self {
            Self::Admission => "a smaller network, or a --namespace whose rules allow these pods",
            Self::Scheduling => "a smaller network or --memory-limit, or more nodes",
            Self::Image => "--image with a name that the nodes can pull, or already have",
            Self::Container | Self::Exit => {
                "an image whose ENTRYPOINT is this version of qle, and whose USER is a number above 0"
            }
            Self::Api => "checking the connection to the cluster",
            Self::Tunnel => "an account that may use kubectl exec",
        }
    }
}

/// The string at this JSON pointer, or an empty one.
pub fn text<'a>(object: &'a Value, pointer: &str) -> &'a str {
    object.pointer(pointer).and_then(Value::as_str).unwrap_or_default()
}

/// The status with which a pod's container has exited.
pub fn exit_code(pod: &Value) -> Option<i64> {
    pod.pointer("/status/containerStatuses/0/state/terminated/exitCode")?.as_i64()
}

/// What keeps this pod from running, if Kubernetes has said so.
pub fn pod_obstacle(pod: &Value) -> Option<(Obstacle, String)> {
    let conditions = pod["status"]["conditions"].as_array().into_iter().flatten();
    let mut unscheduled = conditions.filter(|condition| condition["reason"] == "Unschedulable");
    if let Some(condition) = unscheduled.next() {
        return Some((Obstacle::Scheduling, format!("no node has room: {}", message(condition))));
    }
    let container = &pod["status"]["containerStatuses"][0];
    let (waiting, ended) = (&container["state"]["waiting"], &container["state"]["terminated"]);
    match text(waiting, "/reason") {
        "" | "ContainerCreating" | "PodInitializing" => {}
        reason if reason.contains("Image") => {
            let image = shortened(text(pod, "/spec/containers/0/image"), MAX_MESSAGE_CHARS);
            let cause = format!("cannot pull the image {image}: {}", message(waiting));
            return Some((Obstacle::Image, cause));
        }
        _ => return Some((Obstacle::Container, message(waiting))),
    }
    // A pod that is being deleted is replaced, which is no obstacle.
    let has_failed =
        pod["status"]["phase"] == "Failed" && pod["metadata"]["deletionTimestamp"].is_null();
    let about = if ended.is_object() { ended } else { &pod["status"] };
    has_failed.then(|| (Obstacle::Exit, format!("a pod has failed: {}", message(about))))
}

/// Why a Job could not create a pod, from its event.
pub fn admission_obstacle(event: &Value) -> (Obstacle, String) {
    let whole = text(event, "/message");
    let cause = whole.split_once("is forbidden: ").map_or(whole, |(_, cause)| cause);
    (Obstacle::Admission, format!("a pod is forbidden: {}", shortened(cause, MAX_MESSAGE_CHARS)))
}

fn message(state: &Value) -> String {
    let parts = [text(state, "/reason"), text(state, "/message")];
    let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    shortened(&parts.join(": "), MAX_MESSAGE_CHARS)
}
