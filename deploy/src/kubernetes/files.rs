//! The files of `qle deploy kubernetes`: the manifests, a kustomization, and the script that runs
//! them.

use std::time::Duration;

use qle_scenario::input::excerpt;
use qle_scenario::{InputError, RunError};
use qle_text::shell_word;
use serde_json::{Value, json};

use super::objects::{BASE_MEMORY, Objects, Pods, draw_id};
use crate::{DASHBOARD_PORT, DASHBOARD_VARIABLE, Deployment, File, FileKind};

/// The name of the script that applies the manifests and follows the run.
pub const KUBERNETES_SCRIPT: &str = "run.sh";

/// The environment variable that names the folder where the coordinator keeps its output for
/// [`KUBERNETES_SCRIPT`].
pub const RESULTS_VARIABLE: &str = "QLE_RESULTS";

/// The trace's file name in the results folder.
pub const TRACE_FILE: &str = "trace.jsonl";

const RESULTS_FOLDER: &str = "/results";

/// The largest scenario that fits a ConfigMap. `kubectl apply` copies an object, as JSON, into an
/// annotation of at most 256 KiB. The rest of the ConfigMap takes less than 1 KiB of that.
const MAX_SCENARIO_BYTES: usize = 255 << 10;

/// What the dashboard's history may add to the coordinator's memory, in MiB.
const DASHBOARD_MEMORY: u64 = 64;

const KUSTOMIZATION: &str = r#"# qle deploy never replaces this file, so add your own settings here. For example:
#
# patches:
#   - target: {kind: Job}
#     patch: |
#       - {op: add, path: /spec/template/spec/imagePullSecrets, value: [{name: registry}]}
#       - {op: add, path: /spec/template/spec/tolerations, value: [{key: lab, operator: Exists}]}
"#;

/// The files of a deployment. `name` starts the name of every object, so that several deployments
/// can share a namespace. `wait` is how long the script waits for the pods.
pub fn kubernetes(
    deployment: &Deployment,
    name: &str,
    wait: Duration,
) -> Result<Vec<File>, RunError> {
    refuse_unfit(deployment, name)?;
    let Deployment { scenario, scenario_file, program, options, .. } = deployment;
    // A Job's pods cannot be changed. The labels get a new id, so applying these files over the
    // Jobs of another deployment fails. Otherwise the old result could be mistaken for this
    // deployment's.
    let objects = Objects { name: name.into(), id: draw_id(), image: options.image.clone() };

    let member_secrets = deployment.member_secrets();
    let secret =
        objects.secret(&[deployment.coordinator_secrets(), member_secrets.clone()].concat());
    let data = json!({"data": {"scenario.yaml": scenario_file}});
    let config = objects.object("v1", "ConfigMap", "scenario", data);
    let [oracle, parties] =
        objects.member_jobs(scenario, program.as_deref(), &member_secrets, wait);
    let jobs = [coordinator_job(deployment, &objects, wait), oracle, parties];

    let file =
        |name, kind, objects: &[Value]| to_yaml(objects).map(|text| File { name, text, kind });
    let mut files = vec![
        file("secret.yaml", FileKind::Secret, &[secret])?,
        file("configmap.yaml", FileKind::Public, &[config])?,
        file("service.yaml", FileKind::Public, &[objects.service()])?,
        file("jobs.yaml", FileKind::Public, &jobs)?,
    ];
    let kustomization = json!({
        "apiVersion": "kustomize.config.k8s.io/v1beta1",
        "kind": "Kustomization",
        "resources": Vec::from_iter(files.iter().map(|file| file.name)),
    });
    let text = format!("{KUSTOMIZATION}{}", to_yaml(&[kustomization])?);
    files.push(File { name: "kustomization.yaml", text, kind: FileKind::Editable });
    let text = script(deployment, &objects, wait);
    files.push(File { name: KUBERNETES_SCRIPT, text, kind: FileKind::Public });
    Ok(files)
}

/// Returns the coordinator's Job. A lost coordinator is not replaced, since its run is lost with
/// it.
fn coordinator_job(deployment: &Deployment, objects: &Objects, wait: Duration) -> Value {
    let Deployment { scenario, options, .. } = deployment;
    let mut flags = vec![format!("--wait={}", wait.as_secs_f64())];
    let mut variables = objects.secret_variables(&deployment.coordinator_secrets());
    variables.push(json!({"name": RESULTS_VARIABLE, "value": RESULTS_FOLDER}));
    let mut mebibytes = BASE_MEMORY + scenario.topology.parties() as u64 / 4;
    if options.trace.is_some() {
        flags.push(format!("--trace={RESULTS_FOLDER}/{TRACE_FILE}"));
    }
    if let Some(dashboard) = &options.dashboard {
        // A forwarded port reaches the pod's loopback, which the cluster does not.
        flags.push(format!("--dashboard=127.0.0.1:{DASHBOARD_PORT}"));
        variables.push(json!({"name": DASHBOARD_VARIABLE, "value": dashboard.advertised}));
        mebibytes += DASHBOARD_MEMORY;
    }
    let config = json!({"name": format!("{}-scenario", objects.name)});
    let pods = Pods {
        role: "coordinator",
        count: 1,
        arguments: deployment.coordinator_command(&flags),
        variables,
        volumes: vec![
            (json!({"name": "scenario", "configMap": config}), "/scenario"),
            (json!({"name": "results", "emptyDir": {}}), RESULTS_FOLDER),
        ],
        has_readiness_probe: true,
        // The coordinator's port is closed while the script still fetches the results.
        has_liveness_probe: false,
        millicores: 100,
        mebibytes,
    };
    objects.job(pods, json!({"backoffLimit": 0}))
}

/// Writes one YAML document for each object. We write YAML 1.2, and kubectl reads YAML 1.1, in
/// which a bare `on` is not a string. An object that holds such a string is written as JSON, which
/// both read alike.
fn to_yaml(objects: &[Value]) -> Result<String, RunError> {
    let document = |object| match is_misread_as_yaml_1_1(object) {
        true => Ok(format!("{object:#}\n")),
        false => serde_yaml::to_string(object),
    };
    let documents = objects.iter().map(document).collect::<Result<Vec<_>, _>>();
    let failed = |error| RunError::System(format!("cannot write a manifest: {error}"));
    Ok(documents.map_err(failed)?.join("---\n"))
}

fn is_misread_as_yaml_1_1(value: &Value) -> bool {
    match value {
        Value::String(text) => {
            let is_boolean = ["y", "n", "yes", "no", "on", "off"].contains(&text.as_str());
            is_boolean || text.chars().all(|c| c.is_ascii_digit() || "_:-".contains(c))
        }
        Value::Array(items) => items.iter().any(is_misread_as_yaml_1_1),
        Value::Object(fields) => fields.values().any(is_misread_as_yaml_1_1),
        _ => false,
    }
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
    if size > MAX_SCENARIO_BYTES {
        return Err(InputError::new(format!(
            "the scenario takes {} KiB in a ConfigMap, and kubectl apply has room for {} KiB",
            size.div_ceil(1 << 10),
            MAX_SCENARIO_BYTES >> 10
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

/// Returns the size of `text` in the JSON that kubectl writes, which also escapes HTML characters.
fn size_in_json(text: &str) -> usize {
    let size = |c: char| match c {
        '"' | '\\' | '\n' => 2,
        '<' | '>' | '&' | '\u{2028}' | '\u{2029}' | '\0'..' ' => 6,
        _ => c.len_utf8(),
    };
    text.chars().map(size).sum()
}

fn script(deployment: &Deployment, objects: &Objects, wait: Duration) -> String {
    let Deployment { scenario, options, .. } = deployment;
    let listen = options.dashboard.as_ref().map(|dashboard| dashboard.listen);
    let variables = [
        ("name", Some(objects.name.clone())),
        ("id", Some(objects.id.clone())),
        ("pods", Some((scenario.topology.parties() + 2).to_string())),
        ("wait", Some(wait.as_secs_f64().ceil().to_string())),
        ("json", options.json.then(|| "yes".into())),
        ("trace", options.trace.clone()),
        ("address", listen.map(|listen| listen.ip().to_string())),
        ("ports", listen.map(|listen| format!("{}:{DASHBOARD_PORT}", listen.port()))),
    ];
    let lines =
        variables.map(|(key, value)| format!("{key}={}\n", shell_word(&value.unwrap_or_default())));
    format!("{}\n{}", lines.concat(), include_str!("run.sh"))
}
