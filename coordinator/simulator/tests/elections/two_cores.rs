//! A large run gives its oracle a second core, which must not change the report.

use qle_local::{Hosting, run_in_process, run_on_one_core};

use crate::harness::*;

#[test]
fn the_report_is_that_of_one_core() {
    for line in [
        "ring:16",
        "random:17 seed=3 diameter=auto census=on",
        "ring:16 outcomes=prefer-zero link-km=10",
        "ring:16 max-rounds=100",
        "torus:4x4 algorithm=quantum-2 bound=18",
        "directed-ring:20 algorithm=itai-rodeh",
        "hypercube:4 algorithm=coin-flip",
    ] {
        let scenario = scenario(line);
        let one_core = run_on_one_core(&scenario, Hosting::default(), &mut ());
        let [one, two] = [one_core, run_in_process(&scenario, &mut ())].map(|report| {
            let mut report = serde_json::to_value(report.unwrap()).unwrap();
            let runtime = report["runtime"].take();
            (report, runtime["emulated_s"].clone())
        });
        assert_eq!(one, two, "{line}");
    }
}
