//! A Compose project, for docker-compose 1.29 and for Compose v2.

use super::{Deployment, File, PORT};

pub fn compose(deployment: &Deployment) -> Vec<File> {
    let Deployment { image, coordinator, scenario, .. } = deployment;
    let parties = scenario.topology.parties();
    let text = format!(
        r#"# docker compose up --exit-code-from coordinator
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
    volumes: ["./scenario.yaml:/scenario/scenario.yaml:ro"]
  oracle:
    <<: *confined
    command: ["oracle", "--coordinator", "coordinator:{PORT}"]
    env_file: members.env
  party:
    <<: *confined
    command: ["party", "--coordinator", "coordinator:{PORT}"]
    env_file: members.env
    deploy:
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
