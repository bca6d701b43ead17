//! The files of `qle deploy kubernetes`: the manifests and a kustomization.

use std::time::Duration;

use qle_scenario::input::excerpt;
use qle_scenario::{InputError, RunError};
use serde_json::{Value, json};

use super::names::CONTAINER;
use super::objects::{Objects, Pods, draw_id};
use super::resources::Requests;
use crate::{DASHBOARD_PORT, DASHBOARD_VARIABLE, Deployment, File, FileKind};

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
#   # For a large run, in a namespace whose default limits are below the oracle's requests:
#   - target: {kind: Job, labelSelector: app.kubernetes.io/component=oracle}
#     patch: |
#       - {op: add, path: /spec/template/spec/containers/0/resources/limits, value: {cpu: 1, memory: 2Gi}}
"#;

/// The files of a deployment. `name` starts the name of every object, so that several deployments
/// can share a namespace. `wait` is how long the coordinator waits for the other pods.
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
    Ok(files)
}

/// The command that starts a deployment, and then the others that its user needs.
/// `folder` is a word of the shell.
pub fn kubernetes_commands(deployment: &Deployment, name: &str, folder: &str) -> String {
    let job = format!("job/{name}-coordinator");
    let mut text = format!(
        "kubectl apply -k {folder}\n\
         Once the pods have started, this shows the run and its report:\n  \
         kubectl logs --follow --container={CONTAINER} {job}\n\
         If they do not start, this shows why:\n  \
         kubectl describe -k {folder}\n\
         A Job runs only once. This removes the run, and makes room for the next:\n  \
         kubectl delete -k {folder}"
    );
    if let Some(dashboard) = &deployment.options.dashboard {
        let (address, port) = (dashboard.listen.ip(), dashboard.listen.port());
        text += &format!(
            "\nThe dashboard can be reached while this runs:\n  \
             kubectl port-forward --address={address} {job} {port}:{DASHBOARD_PORT}"
        );
    }
    text
}

/// Returns the coordinator's Job. A lost coordinator is not replaced, since its run is lost with
/// it.
fn coordinator_job(deployment: &Deployment, objects: &Objects, wait: Duration) -> Value {
    let Deployment { scenario, options, .. } = deployment;
    let mut flags = vec![format!("--wait={}", wait.as_secs_f64())];
    let mut variables = objects.secret_variables(&deployment.coordinator_secrets());
    let mut requests = Requests::of("coordinator", scenario);
    if let Some(dashboard) = &options.dashboard {
        // A forwarded port reaches the pod's loopback, which the cluster does not.
        flags.push(format!("--dashboard=127.0.0.1:{DASHBOARD_PORT}"));
        variables.push(json!({"name": DASHBOARD_VARIABLE, "value": dashboard.advertised}));
        requests.mebibytes += DASHBOARD_MEMORY;
    }
    let config = json!({"name": format!("{}-scenario", objects.name)});
    let pods = Pods {
        role: "coordinator",
        count: 1,
        arguments: deployment.coordinator_command(&flags),
        variables,
        volumes: vec![(json!({"name": "scenario", "configMap": config}), "/scenario")],
        has_probes: true,
        requests,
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
