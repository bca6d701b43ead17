//! Builds the objects that every run has: a Job for each role, a Service and a Secret.

use std::time::Duration;

use qle_scenario::Scenario;
use qle_transport::secret::draw_secret;
use serde_json::{Map, Value, json};

use super::names::{CONTAINER, NAME_LABEL, ROLE_LABEL, RUN_LABEL};
use super::resources::Requests;
use crate::PORT;

/// The environment variable that says where a member runs, so that a verdict's reason can name the
/// member's pod and node.
pub const LOCATION_VARIABLE: &str = "QLE_LOCATION";

/// How often a pod that is lost is replaced.
const MAX_REPLACEMENTS: u32 = 3;

/// A member waits this much longer for the coordinator than the run waits for its pods.
const MEMBER_EXTRA_WAIT: Duration = Duration::from_secs(60);

/// Variables by name, with their secret values.
pub(super) type Secrets = [(&'static str, String)];

/// What all objects of one run have in common.
pub(super) struct Objects {
    /// The start of every object's name.
    pub name: String,
    /// The value of [`RUN_LABEL`].
    pub id: String,
    pub image: String,
}

/// The settings that are specific to one role's pods.
#[derive(Default)]
pub(super) struct Pods {
    pub role: &'static str,
    pub count: u64,
    pub arguments: Vec<String>,
    pub variables: Vec<Value>,
    /// Each volume, with the path at which it is mounted.
    pub volumes: Vec<(Value, &'static str)>,
    /// Whether the process answers gRPC health checks.
    pub has_probes: bool,
    pub requests: Requests,
}

/// A new value for [`RUN_LABEL`].
pub(super) fn draw_id() -> String {
    draw_secret().chars().take(12).collect()
}

impl Objects {
    /// An object with its name and its labels. `body` has its other keys.
    pub fn object(&self, api_version: &str, kind: &str, role: &str, body: Value) -> Value {
        let metadata =
            json!({"name": format!("{}-{role}", self.name), "labels": self.labels(role)});
        merged(json!({"apiVersion": api_version, "kind": kind, "metadata": metadata}), body)
    }

    fn labels(&self, role: &str) -> Value {
        json!({
            NAME_LABEL: self.name,
            ROLE_LABEL: role,
            RUN_LABEL: self.id,
        })
    }

    pub fn service(&self) -> Value {
        let ports = [json!({"name": "grpc", "port": PORT})];
        let spec = json!({"selector": self.labels("coordinator"), "ports": ports});
        self.object("v1", "Service", "coordinator", json!({"spec": spec}))
    }

    pub fn secret(&self, secrets: &Secrets) -> Value {
        let data: Map<_, _> =
            secrets.iter().map(|(key, text)| ((*key).into(), json!(text))).collect();
        self.object("v1", "Secret", "secrets", json!({"stringData": data}))
    }

    /// Variables that take their values from the run's Secret.
    pub fn secret_variables(&self, secrets: &Secrets) -> Vec<Value> {
        let name = format!("{}-secrets", self.name);
        let variable = |(key, _): &(&str, String)| json!({"name": key, "valueFrom": {"secretKeyRef": {"name": name, "key": key}}});
        secrets.iter().map(variable).collect()
    }

    /// The Jobs of the oracle and of the parties. `wait` is how long the run waits for its pods.
    pub fn member_jobs(
        &self,
        scenario: &Scenario,
        program: Option<&str>,
        secrets: &Secrets,
        wait: Duration,
    ) -> [Value; 2] {
        let oracle = self.member("oracle", scenario, secrets, wait);
        let mut parties = self.member("party", scenario, secrets, wait);
        parties.count = scenario.topology.parties() as u64;
        let index = "metadata.annotations['batch.kubernetes.io/job-completion-index']";
        parties.variables.push(field_variable("QLE_SEAT", index));
        parties.arguments.push("--seat=$(QLE_SEAT)".into());
        if let Some(command) = program {
            // Kubernetes would take a `$` for the start of a variable.
            parties.arguments.push(format!("--program={}", command.replace('$', "$$")));
            parties.volumes.push((json!({"name": "tmp", "emptyDir": {}}), "/tmp"));
        }
        let mut party_job = self.replacing_job(parties);
        party_job["spec"]["template"]["spec"]["topologySpreadConstraints"] = json!([{
            "maxSkew": 1,
            "topologyKey": "kubernetes.io/hostname",
            "whenUnsatisfiable": "ScheduleAnyway",
            "labelSelector": {"matchLabels": self.labels("party")},
        }]);
        [self.replacing_job(oracle), party_job]
    }

    fn member(
        &self,
        role: &'static str,
        scenario: &Scenario,
        secrets: &Secrets,
        wait: Duration,
    ) -> Pods {
        let mut variables = self.secret_variables(secrets);
        variables.extend([
            field_variable("QLE_POD", "metadata.name"),
            field_variable("QLE_NODE", "spec.nodeName"),
            json!({"name": LOCATION_VARIABLE, "value": "pod $(QLE_POD) on node $(QLE_NODE)"}),
        ]);
        let arguments = vec![
            role.into(),
            format!("--coordinator={}-coordinator:{PORT}", self.name),
            format!("--listen=0.0.0.0:{PORT}"),
            format!("--wait={}", (wait + MEMBER_EXTRA_WAIT).as_secs().min(1_000_000)),
        ];
        Pods {
            role,
            count: 1,
            arguments,
            variables,
            volumes: Vec::new(),
            has_probes: true,
            requests: Requests::of(role, scenario),
        }
    }

    /// A Job that replaces a pod which is lost. When one pod fails, the other pods and their logs
    /// are kept.
    pub fn replacing_job(&self, pods: Pods) -> Value {
        // With these statuses the process has ended by itself, and a replacement would do the same.
        let own_ends = json!({"containerName": CONTAINER, "operator": "In", "values": [1, 2, 3]});
        let retries = json!({
            "completionMode": "Indexed",
            "backoffLimitPerIndex": MAX_REPLACEMENTS,
            "podFailurePolicy": {"rules": [{"action": "FailIndex", "onExitCodes": own_ends}]},
        });
        self.job(pods, retries)
    }

    /// Builds a Job. `retries` holds the keys of the Job's `spec` that say what happens when a pod
    /// fails.
    pub fn job(&self, pods: Pods, retries: Value) -> Value {
        let mut spec = json!({
            "restartPolicy": "Never",
            "enableServiceLinks": false,
            "automountServiceAccountToken": false,
            "terminationGracePeriodSeconds": 5,
            "securityContext": {"runAsNonRoot": true, "seccompProfile": {"type": "RuntimeDefault"}},
            "containers": [self.container(&pods)],
        });
        if !pods.volumes.is_empty() {
            spec["volumes"] = pods.volumes.into_iter().map(|(volume, _)| volume).collect();
        }
        let annotations = json!({"kubectl.kubernetes.io/default-container": CONTAINER});
        let metadata = json!({"labels": self.labels(pods.role), "annotations": annotations});
        let template = json!({"metadata": metadata, "spec": spec});
        let sizes = json!({"completions": pods.count, "parallelism": pods.count});
        let spec = merged(merged(sizes, retries), json!({"template": template}));
        self.object("batch/v1", "Job", pods.role, json!({"spec": spec}))
    }

    fn container(&self, pods: &Pods) -> Value {
        let Requests { millicores, mebibytes } = pods.requests;
        let requests = json!({"cpu": format!("{millicores}m"), "memory": format!("{mebibytes}Mi")});
        let mut container = json!({
            "name": CONTAINER,
            "image": self.image,
            "args": pods.arguments,
            "env": pods.variables,
            "ports": [{"name": "grpc", "containerPort": PORT}],
            "resources": {"requests": requests},
            "securityContext": {
                "allowPrivilegeEscalation": false,
                "readOnlyRootFilesystem": true,
                "capabilities": {"drop": ["ALL"]},
            },
        });
        if pods.has_probes {
            container["readinessProbe"] = json!({"grpc": {"port": PORT}, "periodSeconds": 2});
            container["livenessProbe"] =
                json!({"grpc": {"port": PORT}, "timeoutSeconds": 10, "failureThreshold": 6});
        }
        if !pods.volumes.is_empty() {
            let mount =
                |(volume, path): &(Value, &str)| json!({"name": volume["name"], "mountPath": path});
            container["volumeMounts"] = pods.volumes.iter().map(mount).collect();
        }
        container
    }
}

/// A variable that takes its value from a field of its own pod.
fn field_variable(name: &str, path: &str) -> Value {
    json!({"name": name, "valueFrom": {"fieldRef": {"fieldPath": path}}})
}

/// Returns an object with the keys of both objects.
fn merged(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}
