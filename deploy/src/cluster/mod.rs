//! Runs a scenario with a pod for each member, by driving `kubectl`.
//!
//! The coordinator stays in this process, so the report, the trace and the dashboard never leave
//! it. The members reach it through a gateway pod, and a tunnel over `kubectl exec`.

mod gateway;
mod kubectl;
mod patching;
mod startup;
mod status;

use std::convert::Infallible;
use std::net::{Ipv4Addr, SocketAddr};
use std::pin::pin;
use std::time::Duration;

use qle_coordinator::{Coordinator, Steering};
use qle_report::{Observer, Report, Verdict};
use qle_scenario::{RunError, Scenario};
use qle_transport::secret::draw_secret;
use qle_transport::tls::Identity;
use serde_json::{Value, json};
use tokio::sync::watch;
use tokio::time::{Instant, sleep};

pub use self::gateway::{attach_to_gateway, serve_gateway};
use self::kubectl::Kubectl;
use self::patching::refused;
use self::startup::Startup;
use self::status::List;
use crate::{LaunchedRun, Patch};

/// How much longer the coordinator waits for the pods than the launcher does. The launcher gives up
/// first, since it knows the cause.
const COORDINATOR_EXTRA_WAIT: Duration = Duration::from_secs(60);

const RECONNECT_PAUSE: Duration = Duration::from_millis(500);

/// How long a gateway's pod that has a sidecar may outlive the launcher.
const LEASE: Duration = Duration::from_secs(120);

const LEASE_RENEWAL_PAUSE: Duration = Duration::from_secs(20);

/// How many of the objects that a clean-up has left are named.
const MAX_NAMED_OBJECTS: usize = 5;

/// The kinds of object that a run makes. Pods are deleted with their Jobs.
const KINDS: &str = "jobs,services,secrets";

/// How a run has ended. A run that was cancelled has no report.
type Ending = Result<Option<Report>, RunError>;

/// The flags of `qle run --kubernetes`.
pub struct ClusterOptions {
    pub image: String,
    /// The namespace. The default is that of `kubectl`'s current context.
    pub namespace: Option<String>,
    pub patches: Vec<Patch>,
    /// Leaves the objects in the cluster.
    pub keep: bool,
    pub relay: bool,
    /// How long the pods have to start.
    pub wait: Duration,
    /// Shows a line on standard error.
    pub remark: fn(&str),
}

/// Runs the scenario in `kubectl`'s current context, and removes what it has made. If `cancelled`
/// completes first, the run ends with no report.
pub async fn run_on_cluster(
    scenario: &Scenario,
    options: &ClusterOptions,
    observer: &mut dyn Observer,
    steering: Option<&dyn Steering>,
    cancelled: impl Future<Output = ()>,
) -> Ending {
    let objects = LaunchedRun::new(&options.image, options.wait, options.keep)?;
    let identity = Identity::draw().map_err(RunError::cannot("make a certificate"))?;
    let loopback = (Ipv4Addr::LOCALHOST, 0).into();
    let mut coordinator =
        Coordinator::listen(loopback, &draw_secret(), Some(&identity))?.with_relay(options.relay);
    let (mut cancelled, selector) = (pin!(cancelled), objects.selector());
    let mut manifests = objects.all(scenario, coordinator.token(), coordinator.pin())?;
    let preparing = async {
        let kubectl = Kubectl::log_in(options.namespace.as_deref(), &selector).await?;
        patching::apply(&kubectl, &options.patches, &mut manifests).await.map(|()| kubectl)
    };
    let kubectl = tokio::select! {
        biased;
        () = &mut cancelled => return Ok(None),
        kubectl = preparing => kubectl?,
    };

    let launch = Launch { kubectl, objects, scenario, options, began: Instant::now() };
    let result = async {
        // Ctrl-C does not interrupt this, or an object could appear after the others were removed.
        launch.create(manifests).await?;
        let support = launch.support(coordinator.address(), coordinator.gathered());
        let running = async {
            let wait = Some(options.wait + COORDINATOR_EXTRA_WAIT);
            let ending = coordinator.run(scenario, observer, steering, wait, cancelled).await;
            coordinator.dismiss().await;
            launch.blame_memory(ending).await
        };
        tokio::select! {
            ending = running => ending,
            Err(failure) = support => Err(failure),
        }
    };
    let result = result.await;
    launch.clean_up().await;
    result
}

/// One run's objects, and the cluster that they are in.
struct Launch<'a> {
    kubectl: Kubectl,
    objects: LaunchedRun,
    scenario: &'a Scenario,
    options: &'a ClusterOptions,
    /// A moment before the first object was created.
    began: Instant,
}

impl Launch<'_> {
    async fn create(&self, [gateway, mut others @ ..]: [Value; 5]) -> Result<(), RunError> {
        let uid = self.kubectl.create(&[gateway], "--output=jsonpath={.metadata.uid}").await;
        self.objects.set_owner(&mut others, uid.map_err(refused)?.trim());
        self.kubectl.create(&others, "--output=name").await.map(drop).map_err(refused)
    }

    /// Holds the tunnel to the `coordinator`, and watches the pods until all members have
    /// `gathered`.
    async fn support(
        &self,
        coordinator: SocketAddr,
        mut gathered: watch::Receiver<bool>,
    ) -> Result<Infallible, RunError> {
        let startup = Startup::new(self);
        let tunnel = async {
            startup.gateway_runs().await;
            loop {
                let job = self.objects.gateway_name();
                let cause = gateway::hold_tunnel(&self.kubectl, &job, coordinator).await;
                tracing::info!(cause, "the tunnel has closed");
                startup.note_tunnel_failure(cause);
                sleep(RECONNECT_PAUSE).await;
            }
        };
        let watching = async {
            tokio::select! {
                biased;
                _ = gathered.wait_for(|&all| all) => {}
                failure = startup.watch() => return Err(RunError::System(failure)),
            }
            self.postpone_deadline(startup.gateway_has_sidecar()).await;
            std::future::pending().await
        };
        tokio::select! {
            never = tunnel => never,
            failure = watching => failure,
        }
    }

    /// Keeps the deadline of the gateway's Job from ending the run.
    ///
    /// A running gateway needs no deadline, because it exits when the launcher is gone. But a
    /// sidecar would then keep the Job from ending, so such a Job keeps a deadline that moves on.
    async fn postpone_deadline(&self, has_sidecar: bool) {
        let warn = |when: &str, cause: String| {
            (self.options.remark)(&format!(
                "warning: Kubernetes will end this run {when}: {cause}"
            ));
        };
        if !has_sidecar || self.options.keep {
            if let Err(cause) = self.set_deadline(None).await {
                warn("soon after --wait has passed", cause);
            }
            return;
        }
        loop {
            if let Err(cause) = self.set_deadline(Some(self.began.elapsed() + LEASE)).await {
                warn("unless its deadline can be extended", cause);
            }
            sleep(LEASE_RENEWAL_PAUSE).await;
        }
    }

    async fn set_deadline(&self, after: Option<Duration>) -> Result<(), String> {
        let job = self.objects.gateway_name();
        let spec = json!({"activeDeadlineSeconds": after.map(|after| after.as_secs())});
        let patch = format!("--patch={}", json!({"spec": spec}));
        self.kubectl.run(&["patch", "job", &job, "--type=merge", &patch]).await.map(drop)
    }

    /// Checks whether a member that was lost had run out of memory. That is a limit of the cluster,
    /// so it replaces the verdict `crashed` by an error.
    async fn blame_memory(&self, ending: Ending) -> Ending {
        let has_survived = match &ending {
            Err(_) => false,
            Ok(Some(report)) if report.verdict == Verdict::Crashed => false,
            Ok(Some(report)) if !report.crashed_parties.is_empty() => true,
            Ok(_) => return ending,
        };
        let selector = format!("--selector={}", self.objects.selector());
        let Ok(List { items }) = self.kubectl.get("pods", &selector).await else { return ending };
        match items.iter().find_map(|pod| status::out_of_memory(pod, self.scenario)) {
            Some(cause) if has_survived => (self.options.remark)(&format!("warning: {cause}")),
            Some(cause) => return Err(RunError::Exhausted(cause)),
            None => {}
        }
        ending
    }

    async fn clean_up(&self) {
        let selector = format!("--selector={}", self.objects.selector());
        let typed = |verb: &str| self.kubectl.typed(&format!("{verb} {selector}"));
        let deletion = typed(&format!("delete {KINDS}"));
        if self.options.keep {
            let (pods, logs) = (typed("get pods"), typed("logs --prefix"));
            return (self.options.remark)(&format!(
                "the run's objects are kept. To list its pods, read their logs, and remove them:\n  \
                 {pods}\n  {logs}\n  {deletion}"
            ));
        }
        let arguments = ["delete", KINDS, &selector, "--cascade=foreground", "--timeout=30s"];
        let deleted = self.kubectl.run(&arguments).await;
        // kubectl can succeed without deleting anything, so only a listing shows what is left.
        let kinds = format!("{KINDS},pods");
        let cause =
            match (self.kubectl.run(&["get", &kinds, &selector, "--output=name"]).await, deleted) {
                (Ok(left), _) if left.trim().is_empty() => return,
                (_, Err(cause)) | (Err(cause), _) => cause,
                (Ok(left), Ok(_)) => {
                    let names = Vec::from_iter(left.lines().take(MAX_NAMED_OBJECTS)).join(", ");
                    format!("after kubectl delete, the cluster still has {names}")
                }
            };
        (self.options.remark)(&format!(
            "warning: some of the run's objects may be left, until they expire: {cause}\n  try: {deletion}"
        ));
    }
}
