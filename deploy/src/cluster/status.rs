//! Finds out from the output of `kubectl get` why a pod does not run.

use std::collections::BTreeMap;

use qle_scenario::Scenario;
use qle_text::shortened;
use serde::Deserialize;
use serde_json::Value;

use crate::{CONTAINER, resources_patch, role_of};

const MAX_MESSAGE_CHARS: usize = 500;

/// The reasons for which a container waits when nothing is wrong.
const STARTING: [&str; 3] = ["", "ContainerCreating", "PodInitializing"];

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
    /// A container that the cluster or a patch has added must run first, and does not.
    InitContainer,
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
            Self::Admission => {
                "a smaller network, a --namespace whose rules allow these pods, or a --patch that meets the rules"
            }
            Self::Scheduling => {
                "a smaller network, more nodes, or a --patch with tolerations or lower requests"
            }
            Self::Image => {
                "--image with a name that the nodes can pull or already have, or a --patch with imagePullSecrets"
            }
            Self::InitContainer => "--keep, to read that container's log",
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

/// Our container's entry in the list at this JSON pointer, or null.
fn own_entry<'a>(pod: &'a Value, pointer: &str) -> &'a Value {
    let mut entries = pod.pointer(pointer).and_then(Value::as_array).into_iter().flatten();
    entries.find(|entry| entry["name"] == CONTAINER).unwrap_or(&Value::Null)
}

/// The state of our container. The pod's phase also depends on the containers of others.
fn own_state(pod: &Value) -> &Value {
    &own_entry(pod, "/status/containerStatuses")["state"]
}

pub fn is_running(pod: &Value) -> bool {
    own_state(pod)["running"].is_object()
}

/// The status with which our container has exited.
pub fn exit_code(pod: &Value) -> Option<i64> {
    own_state(pod)["terminated"]["exitCode"].as_i64()
}

/// Whether the pod has a container that may keep it alive after ours has exited.
pub fn has_sidecar(pod: &Value) -> bool {
    pod["spec"]["containers"].as_array().is_some_and(|containers| containers.len() > 1)
}

/// Says what to patch, if the kernel has ended our container for its use of memory.
pub fn out_of_memory(pod: &Value, scenario: &Scenario) -> Option<String> {
    (own_state(pod)["terminated"]["reason"] == "OOMKilled").then(|| {
        let limit = match text(own_entry(pod, "/spec/containers"), "/resources/limits/memory") {
            "" => "its node's memory".into(),
            limit => format!("its memory limit of {}", shortened(limit, MAX_MESSAGE_CHARS)),
        };
        let name = text(pod, "/metadata/name");
        format!("pod {name} was killed for exceeding {limit}\n  {}", patch_advice(pod, scenario))
    })
}

/// Says what to patch, if a Job's pod was refused for its requests or limits. A LimitRange does
/// that, and so does a quota that demands limits.
pub fn unfit_resources(job: &Value, cause: &str, scenario: &Scenario) -> Option<String> {
    let signs = [".resources.", " usage per ", "limit to request ratio", "must specify "];
    signs.iter().any(|sign| cause.contains(sign)).then(|| {
        let (role, advice) = (role_of(job), patch_advice(job, scenario));
        format!(
            "the namespace does not allow the resources of the {role}'s pod: {cause}\n  {advice}"
        )
    })
}

fn patch_advice(object: &Value, scenario: &Scenario) -> String {
    format!(
        "try: --patch FILE, with numbers that the namespace allows. Without the name, this patch is for all pods:\n    {}",
        resources_patch(role_of(object), scenario)
    )
}

/// What keeps this pod from running, if Kubernetes has said so.
pub fn pod_obstacle(pod: &Value) -> Option<(Obstacle, String)> {
    let conditions = pod["status"]["conditions"].as_array().into_iter().flatten();
    let mut unscheduled = conditions.filter(|condition| condition["reason"] == "Unschedulable");
    if let Some(condition) = unscheduled.next() {
        return Some((Obstacle::Scheduling, format!("no node has room: {}", message(condition))));
    }
    for init in pod["status"]["initContainerStatuses"].as_array().into_iter().flatten() {
        let waiting = &init["state"]["waiting"];
        if !STARTING.contains(&text(waiting, "/reason")) {
            let cause = format!(
                "the container {} does not start: {}",
                text(init, "/name"),
                message(waiting)
            );
            return Some((Obstacle::InitContainer, cause));
        }
    }
    let (waiting, ended) = (&own_state(pod)["waiting"], &own_state(pod)["terminated"]);
    match text(waiting, "/reason") {
        reason if STARTING.contains(&reason) => {}
        reason if reason.contains("Image") => {
            let image =
                shortened(text(own_entry(pod, "/spec/containers"), "/image"), MAX_MESSAGE_CHARS);
            let cause = format!("cannot pull the image {image}: {}", message(waiting));
            return Some((Obstacle::Image, cause));
        }
        _ => return Some((Obstacle::Container, message(waiting))),
    }
    // A pod that is being deleted is replaced, which is no obstacle.
    let has_failed = (pod["status"]["phase"] == "Failed"
        || exit_code(pod).is_some_and(|code| code != 0))
        && pod["metadata"]["deletionTimestamp"].is_null();
    let about = if ended.is_object() { ended } else { &pod["status"] };
    has_failed.then(|| (Obstacle::Exit, format!("a pod has failed: {}", message(about))))
}

/// Why a Job could not create a pod, from its event.
pub fn refusal(event: &Value) -> String {
    let whole = text(event, "/message");
    let split = whole.split_once("is forbidden: ").or_else(|| whole.split_once("is invalid: "));
    shortened(split.map_or(whole, |(_, cause)| cause), MAX_MESSAGE_CHARS)
}

fn message(state: &Value) -> String {
    let parts = [text(state, "/reason"), text(state, "/message")];
    let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    shortened(&parts.join(": "), MAX_MESSAGE_CHARS)
}
