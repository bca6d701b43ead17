//! Kubernetes manifests: a Job for each role, a Service for the coordinator, and their inputs.

use std::collections::BTreeMap;

use qle_scenario::input::excerpt;
use qle_scenario::{InputError, capacity};

use super::{Deployment, File, PORT};

/// A ConfigMap holds 1 MiB.
const LARGEST_SCENARIO: usize = 1_000_000;

/// What a process needs before its state or its views, in MiB.
const BASE_MEMORY: u64 = 32;

/// `name` starts the name of every object, so that several deployments can share a namespace.
pub fn kubernetes(deployment: &Deployment, name: &str) -> Result<Vec<File>, InputError> {
    let Deployment { scenario, scenario_file, .. } = deployment;
    let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
    if name.len() > 40
        || !name.starts_with(|c: char| c.is_ascii_lowercase())
        || !name.chars().all(allowed)
    {
        return Err(InputError::new(format!(
            "Kubernetes does not allow the name `{}`",
            excerpt(name)
        ))
        .advise("up to 40 small letters, digits and dashes, starting with a letter"));
    } else if scenario_file.len() > LARGEST_SCENARIO {
        return Err(InputError::new(
            "the scenario is larger than the 1 MiB that a ConfigMap holds",
        )
        .advise("a network with fewer links"));
    }

    let indented: String = scenario_file.lines().map(|line| format!("    {line}\n")).collect();
    let config = format!(
        "apiVersion: v1\nkind: ConfigMap\nmetadata: {{name: {name}-scenario}}\ndata:\n  scenario.yaml: |\n{indented}"
    );
    let service = format!(
        "apiVersion: v1
kind: Service
metadata: {{name: {name}-coordinator}}
spec:
  selector: {{app.kubernetes.io/instance: \"{name}\", app.kubernetes.io/component: coordinator}}
  ports: [{{name: grpc, port: {PORT}}}]
"
    );
    let secrets: BTreeMap<_, _> =
        deployment.coordinator_secrets().into_iter().chain(deployment.member_secrets()).collect();
    let secrets: String =
        secrets.iter().map(|(key, value)| format!("  {key}: \"{value}\"\n")).collect();
    let secret = format!(
        "apiVersion: v1\nkind: Secret\nmetadata: {{name: {name}-secrets}}\nstringData:\n{secrets}"
    );

    let parties = scenario.topology.parties() as u64;
    let jobs = [
        Job { role: "coordinator", pods: 1, millicores: 100, mebibytes: BASE_MEMORY + parties / 4 },
        Job {
            role: "oracle",
            pods: 1,
            millicores: 1000,
            mebibytes: BASE_MEMORY + (scenario.memory_limit_bytes >> 20),
        },
        Job {
            role: "party",
            pods: parties,
            millicores: 50,
            mebibytes: BASE_MEMORY + ((capacity::view_bytes(scenario) / parties) >> 20),
        },
    ];
    Ok(vec![
        File { name: "secret.yaml", text: secret, secret: true },
        File { name: "configmap.yaml", text: config, secret: false },
        File { name: "service.yaml", text: service, secret: false },
        File {
            name: "jobs.yaml",
            text: jobs.map(|job| job.manifest(deployment, name)).join("---\n"),
            secret: false,
        },
    ])
}

struct Job {
    role: &'static str,
    pods: u64,
    millicores: u32,
    mebibytes: u64,
}

impl Job {
    fn manifest(&self, deployment: &Deployment, name: &str) -> String {
        let (Self { role, pods, millicores, mebibytes }, image) = (self, &deployment.image);
        let (arguments, secrets, scenario) = if *role == "coordinator" {
            let scenario = format!(
                "          volumeMounts: [{{name: scenario, mountPath: /scenario, readOnly: true}}]\n      volumes: [{{name: scenario, configMap: {{name: {name}-scenario}}}}]\n"
            );
            (deployment.coordinator.clone(), deployment.coordinator_secrets(), scenario)
        } else {
            let arguments = format!(
                r#"["{role}", "--coordinator", "{name}-coordinator:{PORT}", "--listen", "0.0.0.0:{PORT}"]"#
            );
            (arguments, deployment.member_secrets(), String::new())
        };
        let variable = |(key, _)| {
            format!(
                "            - {{name: {key}, valueFrom: {{secretKeyRef: {{name: {name}-secrets, key: {key}}}}}}}\n"
            )
        };
        let variables: String = secrets.into_iter().map(variable).collect();
        format!(
            r#"apiVersion: batch/v1
kind: Job
metadata: {{name: {name}-{role}}}
spec:
  completions: {pods}
  parallelism: {pods}
  backoffLimit: 0
  template:
    metadata:
      labels: {{app.kubernetes.io/instance: "{name}", app.kubernetes.io/component: {role}}}
    spec:
      restartPolicy: Never
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: {{runAsNonRoot: true, seccompProfile: {{type: RuntimeDefault}}}}
      containers:
        - name: {role}
          image: "{image}"
          args: {arguments}
          env:
{variables}          ports: [{{name: grpc, containerPort: {PORT}}}]
          readinessProbe: {{grpc: {{port: {PORT}}}, periodSeconds: 2}}
          livenessProbe: {{grpc: {{port: {PORT}}}, timeoutSeconds: 10, failureThreshold: 6}}
          resources:
            requests: {{cpu: {millicores}m, memory: {mebibytes}Mi}}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {{drop: [ALL]}}
{scenario}"#
        )
    }
}
