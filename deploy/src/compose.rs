//! A Compose project, for docker-compose 1.29 and for Compose v2.

use qle_scenario::input::yaml;

use super::{DASHBOARD_PORT, DASHBOARD_VARIABLE, Deployment, File, Options, PORT};

/// Compose stops everything, and the logs, when any container that it follows exits. The last word
/// has it follow the coordinator alone, and start the others as its dependencies.
pub const COMPOSE_COMMAND: &str = "docker compose up --exit-code-from coordinator coordinator";

pub fn compose(deployment: &Deployment) -> Vec<File> {
    let Options { image, dashboard, trace, .. } = &deployment.options;
    let parties = deployment.scenario.topology.parties();
    let (mut flags, mut mounts, mut published, mut restart) =
        (Vec::new(), String::new(), String::new(), "");
    if let Some(path) = trace {
        flags.push("--trace=/trace.jsonl".into());
        // Compose would take a `$` for the start of a variable.
        let source = yaml::quoted(&path.replace('$', "$$"));
        mounts = format!("      - {{type: bind, source: {source}, target: /trace.jsonl}}\n");
    }
    if let Some(dashboard) = dashboard {
        flags.push(format!("--dashboard=0.0.0.0:{DASHBOARD_PORT}"));
        published = format!(
            "    ports: [\"{}:{DASHBOARD_PORT}\"]\n    environment: {{{DASHBOARD_VARIABLE}: \"{}\"}}\n",
            dashboard.listen, dashboard.advertised
        );
        // The page can ask for another run, for which everyone joins again.
        restart = "    restart: unless-stopped\n";
    } else {
        // The members are started first, so one that is missing for long will not come.
        flags.push("--wait=60".into());
    }
    let coordinator = deployment.coordinator_command(&flags);
    let text = format!(
        r#"# {COMPOSE_COMMAND}
x-confined: &confined
  image: "{image}"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  coordinator:
    <<: *confined
    command: {coordinator}
    env_file: coordinator.env
    depends_on: [oracle, party]
    volumes:
      - ./scenario.yaml:/scenario/scenario.yaml:ro
{mounts}{published}  oracle:
    <<: *confined
    command: ["oracle", "--coordinator", "coordinator:{PORT}"]
    env_file: members.env
{restart}  party:
    <<: *confined
    command: ["party", "--coordinator", "coordinator:{PORT}"]
    env_file: members.env
{restart}    deploy:
      replicas: {parties}
"#
    );
    let variables = |secrets: Vec<(&str, String)>| {
        secrets.iter().map(|(name, value)| format!("{name}={value}\n")).collect()
    };
    vec![
        File { name: "compose.yaml", text, secret: false },
        File { name: "scenario.yaml", text: deployment.scenario_file.clone(), secret: false },
        File {
            name: "coordinator.env",
            text: variables(deployment.coordinator_secrets()),
            secret: true,
        },
        File { name: "members.env", text: variables(deployment.member_secrets()), secret: true },
    ]
}
