//! The objects of `qle run --kubernetes`, whose coordinator stays on the user's machine.
//!
//! The coordinator's pod is only a gateway to that machine. That pod ends when the launcher is
//! gone, and its Job then expires with all that it owns.

use std::time::Duration;

use qle_scenario::{InputError, Scenario};
use serde_json::{Value, json};

use super::names::RUN_LABEL;
use super::objects::{Objects, Pods, draw_id};
use super::resources::Requests;
use crate::check_image;

/// How long a finished Job stays, unless the user keeps it.
const EXPIRY_SECONDS: u32 = 10;

/// How long after the launcher's wait the gateway's Job ends. The Job needs a deadline because a
/// gateway whose pod never starts cannot exit by itself.
const DEADLINE_MARGIN: Duration = Duration::from_secs(30);

/// The objects of one run, under a name that no other run has.
pub struct LaunchedRun {
    objects: Objects,
    wait: Duration,
    keep: bool,
}

impl LaunchedRun {
    /// Prepares a run with a new, unique name. `wait` is how long the launcher waits for the pods.
    /// With `keep`, no object expires.
    pub fn new(image: &str, wait: Duration, keep: bool) -> Result<Self, InputError> {
        check_image(image)?;
        let id = draw_id();
        let objects = Objects { name: format!("qle-{}", &id[..8]), id, image: image.into() };
        Ok(Self { objects, wait, keep })
    }

    /// The label selector that finds all of the run's objects.
    pub fn selector(&self) -> String {
        format!("{RUN_LABEL}={}", self.objects.id)
    }

    /// The name of the gateway's Job.
    pub fn gateway_name(&self) -> String {
        format!("{}-coordinator", self.objects.name)
    }

    fn gateway(&self, scenario: &Scenario) -> Value {
        let mut job = self.objects.replacing_job(Pods {
            role: "coordinator",
            count: 1,
            arguments: vec!["in-pod".into(), "gateway".into()],
            requests: Requests::of("coordinator", scenario),
            ..Pods::default()
        });
        if !self.keep {
            job["spec"]["activeDeadlineSeconds"] = (self.wait + DEADLINE_MARGIN).as_secs().into();
            job["spec"]["ttlSecondsAfterFinished"] = EXPIRY_SECONDS.into();
        }
        job
    }

    /// All objects of the run. The first is the gateway's Job, whose `activeDeadlineSeconds` must be
    /// lifted or extended once the run has begun.
    pub fn all(
        &self,
        scenario: &Scenario,
        token: &str,
        pin: &str,
    ) -> Result<[Value; 5], InputError> {
        let secrets = [("QLE_PIN", pin.into()), ("QLE_TOKEN", token.into())];
        let program = scenario.common_invocation()?.map(|invocation| invocation.command);
        let [oracle, parties] =
            self.objects.member_jobs(scenario, program.as_deref(), &secrets, self.wait);
        let secret = self.objects.secret(&secrets);
        Ok([self.gateway(scenario), secret, self.objects.service(), oracle, parties])
    }

    /// Makes the gateway's Job of this `uid` the owner of the other objects.
    pub fn set_owner(&self, others: &mut [Value], uid: &str) {
        let owner = json!({"apiVersion": "batch/v1", "kind": "Job", "name": self.gateway_name(), "uid": uid});
        for object in others {
            object["metadata"]["ownerReferences"] = json!([owner]);
        }
    }
}
