//! Watches the pods until the run begins, and says why they do not start.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use serde_json::Value;
use tokio::sync::SetOnce;
use tokio::time::{Instant, sleep, timeout};

use super::Launch;
use super::kubectl::last_lines;
use super::status::{self, Causes, List, Obstacle, text};
use crate::{CONTAINER, role_of};

const POLL_PAUSE: Duration = Duration::from_millis(500);

/// How often to print progress when the start is merely slow, as while an image is pulled.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(20);

pub(super) struct Startup<'a> {
    launch: &'a Launch<'a>,
    /// How many pods the run needs, and how many of them run.
    needed: usize,
    running: Cell<usize>,
    causes: RefCell<Causes>,
    tunnel_failure: RefCell<Option<String>>,
    /// Whether the gateway's pod has a sidecar. It is set once that pod runs.
    running_gateway: SetOnce<bool>,
}

impl<'a> Startup<'a> {
    pub fn new(launch: &'a Launch<'a>) -> Self {
        Self {
            launch,
            needed: launch.scenario.topology.parties() + 2,
            running: Cell::new(0),
            causes: RefCell::default(),
            tunnel_failure: RefCell::default(),
            running_gateway: SetOnce::new(),
        }
    }

    /// Waits until the gateway's pod has been seen to run.
    pub async fn gateway_runs(&self) {
        self.running_gateway.wait().await;
    }

    pub fn gateway_has_sidecar(&self) -> bool {
        self.running_gateway.get() == Some(&true)
    }

    pub fn note_tunnel_failure(&self, cause: String) {
        self.tunnel_failure.replace(Some(format!("cannot reach the coordinator's pod: {cause}")));
    }

    /// Watches the pods, and shows each new kind of cause at once. Returns an error message when
    /// the wait is over, or when the run can no longer begin.
    pub async fn watch(&self) -> String {
        let wait = self.launch.options.wait;
        timeout(wait, self.poll_until_failure()).await.unwrap_or_else(|_| {
            let seconds = wait.as_secs_f64();
            self.explained(format!("the run has not begun within {seconds} s: {}", self.progress()))
        })
    }

    /// Adds the known causes to an error, and advice.
    fn explained(&self, mut error: String) -> String {
        let causes = self.causes.borrow();
        for cause in causes.values() {
            error += &format!("\n  {cause}");
        }
        let advice = causes
            .keys()
            .next()
            .map_or("a longer --wait, or --keep to look at the pods", |obstacle| obstacle.advice());
        format!("{error}\n  try: {advice}")
    }

    fn progress(&self) -> String {
        format!("{} of {} pods run", self.running.get(), self.needed)
    }

    async fn poll_until_failure(&self) -> String {
        let remark =
            |news: &str| (self.launch.options.remark)(&format!("waiting for the pods: {news}"));
        let (mut shown, mut last_change) = (Vec::new(), Instant::now());
        loop {
            let began = Instant::now();
            if let Err(error) = self.poll().await {
                return error;
            }
            for (obstacle, cause) in self.causes.borrow().iter() {
                if !shown.contains(obstacle) {
                    shown.push(*obstacle);
                    remark(cause);
                }
            }
            if last_change.elapsed() > PROGRESS_INTERVAL && self.causes.borrow().is_empty() {
                last_change = Instant::now();
                remark(&self.progress());
            }
            // Poll less often when listing the pods takes long.
            sleep(POLL_PAUSE.max(began.elapsed())).await;
        }
    }

    /// Brings the causes up to date. An error means that the run can no longer begin.
    async fn poll(&self) -> Result<(), String> {
        let Launch { kubectl, objects, scenario, .. } = self.launch;
        let selector = format!("--selector={}", objects.selector());
        let List { items } = match kubectl.get("jobs,pods", &selector).await {
            Ok(list) => list,
            Err(cause) => {
                self.causes.borrow_mut().insert(Obstacle::Api, cause);
                return Ok(());
            }
        };
        let (jobs, pods): (Vec<_>, Vec<_>) = items.iter().partition(|item| item["kind"] == "Job");
        let running = Vec::from_iter(pods.iter().filter(|pod| status::is_running(pod)));
        self.running.set(running.len());
        if let Some(gateway) = running.iter().find(|pod| role_of(pod) == "coordinator") {
            let _ = self.running_gateway.set(status::has_sidecar(gateway));
        }

        let mut causes: Causes = pods.iter().filter_map(|pod| status::pod_obstacle(pod)).collect();
        causes.extend(self.tunnel_failure.borrow().clone().map(|cause| (Obstacle::Tunnel, cause)));
        for (job, cause) in self.refusals(&jobs).await {
            if let Some(error) = status::unfit_resources(job, &cause, scenario) {
                return Err(error);
            }
            causes.insert(Obstacle::Admission, format!("a pod is forbidden: {cause}"));
        }
        if let Some(error) = pods.iter().find_map(|pod| status::out_of_memory(pod, scenario)) {
            return Err(error);
        }
        if let Some(pod) = pods.iter().find(|pod| matches!(status::exit_code(pod), Some(1..=3))) {
            let name = text(pod, "/metadata/name");
            let log = kubectl
                .run(&["logs", name, "-c", CONTAINER, "--tail=8"])
                .await
                .unwrap_or_else(|cause| cause);
            self.causes.replace([(Obstacle::Exit, last_lines(log.as_bytes()))].into());
            let node = text(pod, "/spec/nodeName");
            return Err(
                self.explained(format!("pod {name} on node {node} has ended before the run began"))
            );
        }
        let is_over = |job: &&Value| {
            !text(job, "/status/failedIndexes").is_empty() || job["status"]["succeeded"].is_number()
        };
        if jobs.len() < 3 {
            return Err(self.explained("the run's Jobs were removed before it began".into()));
        }
        self.causes.replace(causes);
        match jobs.into_iter().find(is_over) {
            Some(job) => Err(self.explained(format!(
                "the Job {} has ended before the run began",
                text(job, "/metadata/name")
            ))),
            None => Ok(()),
        }
    }

    /// Finds the Jobs that cannot create their pods, each with the cause. A pod that a quota forbids
    /// does not exist, so only the Job's events report the cause.
    async fn refusals<'j>(&self, jobs: &[&'j Value]) -> Vec<(&'j Value, String)> {
        let lacks_pods = |job: &&&Value| {
            job["status"]["active"].as_u64().unwrap_or(0)
                < job["spec"]["completions"].as_u64().unwrap_or(0)
        };
        let short: Vec<_> = jobs.iter().filter(lacks_pods).collect();
        if short.is_empty() {
            return Vec::new();
        }
        let filter = "--field-selector=reason=FailedCreate";
        let Ok(List { items }) = self.launch.kubectl.get("events", filter).await else {
            return Vec::new();
        };
        let refusal = |job: &&'j Value| {
            let uid = &job["metadata"]["uid"];
            let event = items.iter().rfind(|event| event["involvedObject"]["uid"] == *uid)?;
            Some((*job, status::refusal(event)))
        };
        short.into_iter().filter_map(refusal).collect()
    }
}
