//! A Compose project, for docker-compose 1.29 and for Compose v2.

use qle_scenario::input::yaml;

use super::{DASHBOARD_PORT, DASHBOARD_VARIABLE, Deployment, File, FileKind, Options, PORT};

/// The command that runs the project. Compose stops all containers and their logs when any
/// container that it follows exits. The last argument makes it follow only the coordinator, and
/// start the others as dependencies.
pub const COMPOSE_COMMAND: &str = "docker compose up --exit-code-from coordinator coordinator";

/// Returns the project's files. `user` has the ids of the user and the group that own the trace.
pub fn compose(deployment: &Deployment, user: Option<[u32; 2]>) -> Vec<File> {
    let Options { image, dashboard, trace, .. } = &deployment.options;
    let parties = deployment.scenario.topology.parties();
    let (mut flags, mut mounts, mut published, mut restart) =
        (Vec::new(), String::new(), String::new(), "");
    if let Some(path) = trace {
        flags.push("--trace=/trace.jsonl".into());
        let source = literal(path);
        mounts = format!("      - {{type: bind, source: {source}, target: /trace.jsonl}}\n");
        // The image's own user could write the trace only if everyone could.
        mounts.extend(user.map(|[user, group]| format!("    user: \"{user}:{group}\"\n")));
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
        // The members are started first, so a member that is missing for long will never join.
        flags.push("--wait=60".into());
    }
    let coordinator = command(deployment.coordinator_command(&flags));
    let mut party = vec!["party".into(), "--coordinator".into(), format!("coordinator:{PORT}")];
    party.extend(deployment.program.iter().map(|command| format!("--program={command}")));
    let party = command(party);
    let scratch = if deployment.program.is_some() { "    tmpfs: [/tmp]\n" } else { "" };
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
    command: {party}
    env_file: members.env
{scratch}{restart}    deploy:
      replicas: {parties}
"#
    );
    let variables = |secrets: Vec<(&str, String)>| {
        secrets.iter().map(|(name, value)| format!("{name}={value}\n")).collect()
    };
    vec![
        File { name: "compose.yaml", text, kind: FileKind::Public },
        File {
            name: "scenario.yaml",
            text: deployment.scenario_file.clone(),
            kind: FileKind::Public,
        },
        File {
            name: "coordinator.env",
            text: variables(deployment.coordinator_secrets()),
            kind: FileKind::Secret,
        },
        File {
            name: "members.env",
            text: variables(deployment.member_secrets()),
            kind: FileKind::Secret,
        },
    ]
}

/// A container's arguments, as a YAML list.
fn command(words: Vec<String>) -> String {
    format!("[{}]", Vec::from_iter(words.iter().map(|word| literal(word))).join(", "))
}

/// Quotes text as a YAML string, and escapes `$` so that Compose does not expand a variable.
fn literal(text: &str) -> String {
    yaml::quoted(&text.replace('$', "$$"))
}
