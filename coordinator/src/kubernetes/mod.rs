//! Runs a scenario with a pod for each member, by driving `kubectl`.
//!
//! The coordinator stays in this process, so the report, the trace and the dashboard never leave
//! it. The members reach it through a gateway pod, and a tunnel over `kubectl exec`.

mod gateway;
mod kubectl;
mod startup;
mod status;

use std::convert::Infallible;
use std::net::{Ipv4Addr, SocketAddr};
use std::pin::pin;
use std::time::Duration;

use qle_deploy::LaunchedRun;
use qle_report::{Observer, Report};
use qle_scenario::{RunError, Scenario};
use qle_transport::secret::draw_secret;
use qle_transport::tls::Identity;
use tokio::sync::watch;

pub use self::gateway::{attach_to_gateway, serve_gateway};
use self::kubectl::Kubectl;
use self::startup::Startup;
use crate::{Coordinator, Steering};

/// How much longer the coordinator waits for the pods than the launcher does. The launcher gives up
/// first, since it knows the cause.
const COORDINATOR_EXTRA_WAIT: Duration = Duration::from_secs(60);

const RECONNECT_PAUSE: Duration = Duration::from_millis(500);

/// The kinds of object that a run makes. Pods are deleted with their Jobs.
const KINDS: &str = "jobs,services,secrets";

/// The flags of `qle run --kubernetes`.
pub struct ClusterOptions {
    pub image: String,
    /// The namespace. The default is that of `kubectl`'s current context.
    pub namespace: Option<String>,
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
) -> Result<Option<Report>, RunError> {
    let objects = LaunchedRun::new(&options.image, options.wait, options.keep)?;
    let identity = Identity::draw().map_err(RunError::cannot("make a certificate"))?;
    let loopback = (Ipv4Addr::LOCALHOST, 0).into();
    let mut coordinator =
        Coordinator::listen(loopback, &draw_secret(), Some(&identity))?.with_relay(options.relay);
    let (mut cancelled, selector) = (pin!(cancelled), objects.selector());
    let kubectl = tokio::select! {
        biased;
        () = &mut cancelled => return Ok(None),
        kubectl = Kubectl::log_in(options.namespace.as_deref(), &selector) => kubectl?,
    };

    let launch = Launch { kubectl, objects, options };
    let result = async {
        // Ctrl-C does not interrupt this, or an object could appear after the others were removed.
        launch.create(scenario, &coordinator).await?;
        let support =
            launch.support(scenario, coordinator.address(), coordinator.gathered.subscribe());
        let running = async {
            let wait = Some(options.wait + COORDINATOR_EXTRA_WAIT);
            let ending = coordinator.run(scenario, observer, steering, wait, cancelled).await;
            coordinator.dismiss().await;
            ending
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
    options: &'a ClusterOptions,
}

impl Launch<'_> {
    async fn create(&self, scenario: &Scenario, coordinator: &Coordinator) -> Result<(), RunError> {
        let refused = |cause| RunError::System(format!("cannot create the run's objects: {cause}"));
        let gateway = self.objects.gateway(scenario);
        let arguments = ["create", "--filename=-", "--output=jsonpath={.metadata.uid}"];
        let uid = self.kubectl.send(&arguments, &gateway).await.map_err(refused)?;
        let Coordinator { token, pin, .. } = coordinator;
        let others = self.objects.dependents(scenario, uid.trim(), token, pin)?;
        self.kubectl.send(&["create", "--filename=-"], &others).await.map(drop).map_err(refused)
    }

    /// Holds the tunnel to the `coordinator`, and watches the pods until all members have
    /// `gathered`.
    async fn support(
        &self,
        scenario: &Scenario,
        coordinator: SocketAddr,
        mut gathered: watch::Receiver<bool>,
    ) -> Result<Infallible, RunError> {
        let startup = Startup::new(self, scenario.topology.parties() + 2);
        let tunnel = async {
            startup.gateway_runs().await;
            loop {
                let job = self.objects.gateway_name();
                let cause = gateway::hold_tunnel(&self.kubectl, &job, coordinator).await;
                tracing::info!(cause, "the tunnel has closed");
                startup.note_tunnel_failure(cause);
                tokio::time::sleep(RECONNECT_PAUSE).await;
            }
        };
        let watching = async {
            tokio::select! {
                biased;
                _ = gathered.wait_for(|&all| all) => {}
                failure = startup.watch() => return Err(RunError::System(failure)),
            }
            self.lift_deadline().await;
            std::future::pending().await
        };
        tokio::select! {
            never = tunnel => never,
            failure = watching => failure,
        }
    }

    /// Removes the deadline from the gateway's Job. A running gateway needs none, because it exits
    /// when the launcher is gone.
    async fn lift_deadline(&self) {
        let job = self.objects.gateway_name();
        let patch = r#"--patch={"spec":{"activeDeadlineSeconds":null}}"#;
        if let Err(cause) = self.kubectl.run(&["patch", "job", &job, "--type=merge", patch]).await {
            (self.options.remark)(&format!(
                "warning: Kubernetes will end this run soon after --wait has passed: {cause}"
            ));
        }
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
        if let Err(cause) = self.kubectl.run(&arguments).await {
            (self.options.remark)(&format!(
                "warning: some of the run's objects may be left, until they expire: {cause}\n  try: {deletion}"
            ));
        }
    }
}
