//! One run, with the faults and traitors that may be its causes.

use qle_local::{Hosting, run_on_one_core};
use qle_report::Report;
use qle_scenario::fault::FaultSpec;
use qle_scenario::{RunError, Scenario, Settings, Traitor};

#[derive(Clone)]
pub struct Case {
    pub settings: Settings,
    pub scenario: Scenario,
    pub report: Report,
}

/// Something that can be removed from a scenario.
#[derive(Clone)]
pub(crate) enum Cause {
    Fault(FaultSpec),
    Traitor(Traitor),
}

impl Cause {
    /// A text that is the same for the same cause in any run.
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Fault(fault) => fault.to_string(),
            Self::Traitor(traitor) => format!("a traitor in seat {}", traitor.seat),
        }
    }
}

impl Case {
    pub fn run(mut settings: Settings, hosting: Hosting) -> Result<Self, RunError> {
        let mut scenario = settings.resolve()?;
        scenario.keeps_journal = true;
        settings.fix_traitors(&scenario.traitors, &scenario.topology);
        let report = run_on_one_core(&scenario, hosting, &mut ())?;
        Ok(Self { settings, scenario, report })
    }

    /// How many faults and traitors there are.
    pub fn size(&self) -> usize {
        self.scenario.faults.len() + self.scenario.traitors.len()
    }

    /// The faults in their order, and then the traitors.
    pub(crate) fn causes(&self) -> Vec<Cause> {
        let faults = self.scenario.faults.iter().map(|fault| Cause::Fault(fault.spec.clone()));
        faults.chain(self.scenario.traitors.iter().cloned().map(Cause::Traitor)).collect()
    }

    /// The causes that leave nothing to the seed.
    pub(crate) fn stated_causes(&self) -> Vec<Cause> {
        let is_random = |index: usize| {
            self.scenario.faults.get(index).is_some_and(|fault| !fault.is_explicit())
        };
        let causes = self.causes().into_iter().enumerate();
        causes.filter(|(index, _)| !is_random(*index)).map(|(_, cause)| cause).collect()
    }

    /// The same settings with only these causes.
    pub(crate) fn settings_with(&self, causes: Vec<Cause>) -> Settings {
        let (mut settings, mut faults, mut traitors) =
            (self.settings.clone(), Vec::new(), Vec::new());
        for cause in causes {
            match cause {
                Cause::Fault(fault) => faults.push(fault),
                Cause::Traitor(traitor) => traitors.push(traitor),
            }
        }
        settings.replace_faults(faults);
        settings.fix_traitors(&traitors, &self.scenario.topology);
        settings
    }

    pub(crate) fn end_ns(&self) -> u64 {
        self.report.runtime.emulated_s.map_or(0, qle_report::trace::nanoseconds)
    }
}
