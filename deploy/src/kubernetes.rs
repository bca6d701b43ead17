//! Kubernetes manifests: a Job for each role, a Service for the coordinator, their inputs,
//! and the script that runs them.

use std::collections::BTreeMap;

use qle_scenario::input::excerpt;
use qle_scenario::{InputError, capacity};
use qle_transport::secret::draw_secret;

use super::{DASHBOARD_PORT, DASHBOARD_VARIABLE, Deployment, File, Options, PORT};

/// The file that runs the others.
pub const KUBERNETES_SCRIPT: &str = "run.sh";

/// `kubectl apply` copies an object, as JSON, into an annotation of at most 256 KiB. The rest of the
/// ConfigMap takes less than 1 KiB of that.
const LARGEST_SCENARIO: usize = 255 << 10;

/// What the dashboard's history may add to the coordinator's memory, in MiB.
const DASHBOARD_MEMORY: u64 = 64;

/// What a process needs before its state or its views, in MiB.
const BASE_MEMORY: u64 = 32;

/// `name` starts the name of every object, so that several deployments can share a namespace.
pub fn kubernetes(deployment: &Deployment, name: &str) -> Result<Vec<File>, InputError> {
    refuse_unfit(deployment, name)?;
    let Deployment { scenario, scenario_file, options, .. } = deployment;
    // A label of every pod. A Job's pods cannot be changed, so applying these files over the Jobs
    // of another deployment fails, and does not leave their result to be read as this one's.
    let id: String = draw_secret().chars().take(12).collect();

    let indented: String = scenario_file.lines().map(|line| format!("    {line}\n")).collect();
    let config = format!(
        "apiVersion: v1\nkind: ConfigMap\nmetadata: {{name: {name}-scenario}}\ndata:\n  scenario.yaml: |\n{indented}"
    );
    let service = format!(
        "apiVersion: v1
kind: Service
metadata: {{name: {name}-coordinator}}
spec:
  selector: {{app.kubernetes.io/instance: \"{name}\", app.kubernetes.io/component: coordinator, qle/deployment: \"{id}\"}}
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
    let history = if options.dashboard.is_some() { DASHBOARD_MEMORY } else { 0 };
    let jobs = [
        Job {
            role: "coordinator",
            pods: 1,
            millicores: 100,
            mebibytes: BASE_MEMORY + parties / 4 + history,
        },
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
            text: jobs.map(|job| job.manifest(deployment, name, &id)).join("---\n"),
            secret: false,
        },
        File { name: KUBERNETES_SCRIPT, text: script(options, name, &id), secret: false },
    ])
}

fn refuse_unfit(deployment: &Deployment, name: &str) -> Result<(), InputError> {
    let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
    if name.len() > 40
        || !name.starts_with(|c: char| c.is_ascii_lowercase())
        || name.ends_with('-')
        || !name.chars().all(allowed)
    {
        return Err(InputError::new(format!(
            "Kubernetes does not allow the name `{}`",
            excerpt(name)
        ))
        .advise(
            "up to 40 small letters, digits and dashes, with a letter first and no dash last",
        ));
    }
    let size = size_in_json(&deployment.scenario_file);
    if size > LARGEST_SCENARIO {
        return Err(InputError::new(format!(
            "the scenario takes {} KiB in a ConfigMap, and kubectl apply has room for {} KiB",
            size.div_ceil(1 << 10),
            LARGEST_SCENARIO >> 10
        ))
        .advise("a network with fewer links, or a shape such as torus:8x8, which takes one line"));
    }
    match &deployment.options.dashboard {
        Some(dashboard) if !dashboard.listen.ip().is_loopback() => Err(InputError::new(format!(
            "a pod's dashboard is forwarded to loopback only, not to {}",
            dashboard.listen
        ))
        .advise("--dashboard 127.0.0.1:8080")),
        _ => Ok(()),
    }
}

/// As kubectl writes it, which also escapes what HTML would.
fn size_in_json(text: &str) -> usize {
    let size = |c: char| match c {
        '"' | '\\' | '\n' => 2,
        '<' | '>' | '&' | '\u{2028}' | '\u{2029}' | '\0'..' ' => 6,
        _ => c.len_utf8(),
    };
    text.chars().map(size).sum()
}

fn script(options: &Options, name: &str, id: &str) -> String {
    let listen = options.dashboard.as_ref().map(|dashboard| dashboard.listen);
    let variables = [
        ("name", Some(name.into())),
        ("id", Some(id.into())),
        ("trace", options.trace.clone()),
        ("address", listen.map(|listen| listen.ip().to_string())),
        ("ports", listen.map(|listen| format!("{}:{DASHBOARD_PORT}", listen.port()))),
    ];
    let lines = variables
        .map(|(key, value)| format!("{key}={}\n", super::shell_word(&value.unwrap_or_default())));
    format!("{}\n{}", lines.concat(), include_str!("kubernetes.sh"))
}

struct Job {
    role: &'static str,
    pods: u64,
    millicores: u32,
    mebibytes: u64,
}

impl Job {
    fn manifest(&self, deployment: &Deployment, name: &str, id: &str) -> String {
        let Self { role, pods, millicores, mebibytes } = self;
        let Options { image, dashboard, trace, .. } = &deployment.options;
        let mut variables = String::new();
        let (arguments, secrets, scenario) = if *role == "coordinator" {
            let scenario = format!(
                "          volumeMounts: [{{name: scenario, mountPath: /scenario, readOnly: true}}]\n      volumes: [{{name: scenario, configMap: {{name: {name}-scenario}}}}]\n"
            );
            let mut flags = Vec::from_iter(trace.as_ref().map(|_| "--trace=/dev/stdout".into()));
            if let Some(dashboard) = dashboard {
                // A forwarded port reaches the pod's loopback, which the cluster does not.
                flags.push(format!("--dashboard=127.0.0.1:{DASHBOARD_PORT}"));
                variables = format!(
                    "            - {{name: {DASHBOARD_VARIABLE}, value: \"{}\"}}\n",
                    dashboard.advertised
                );
            }
            (deployment.coordinator_command(&flags), deployment.coordinator_secrets(), scenario)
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
        variables.extend(secrets.into_iter().map(variable));
        // A Job that is over its limit ends all its pods, and the survivors must go on.
        let retries = match *role == "party" && deployment.scenario.survives_crashes() {
            true => "completionMode: Indexed\n  backoffLimitPerIndex: 0",
            false => "backoffLimit: 0",
        };
        format!(
            r#"apiVersion: batch/v1
kind: Job
metadata: {{name: {name}-{role}}}
spec:
  completions: {pods}
  parallelism: {pods}
  {retries}
  template:
    metadata:
      labels: {{app.kubernetes.io/instance: "{name}", app.kubernetes.io/component: {role}, qle/deployment: "{id}"}}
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
