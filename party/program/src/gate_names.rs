//! Names a gate by its matrix, for the circuit in a trace.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, PI};

use num_complex::Complex64;
use qle_algorithms::gates::Matrix;

const TOLERANCE: f64 = 1e-6;

/// Returns a name such as `H` or `Ry(0.5)`, or else `U`. A global phase makes another gate.
pub(crate) fn of_one_qubit(gate: &Matrix<2>) -> String {
    let (zero, one, i) = (Complex64::ZERO, Complex64::ONE, Complex64::I);
    let half = one * FRAC_1_SQRT_2;
    let phase = |angle| [[one, zero], [zero, Complex64::cis(angle)]];
    let fixed = [
        ("I", phase(0.0)),
        ("X", [[zero, one], [one, zero]]),
        ("Y", [[zero, -i], [i, zero]]),
        ("Z", phase(PI)),
        ("H", [[half, half], [half, -half]]),
        ("S", phase(FRAC_PI_2)),
        ("S†", phase(-FRAC_PI_2)),
        ("T", phase(FRAC_PI_4)),
        ("T†", phase(-FRAC_PI_4)),
        // A measurement in the basis Y begins with this.
        ("HS†", [[half, -i * half], [half, i * half]]),
    ];
    if let Some((name, _)) = fixed.iter().find(|(_, known)| is_near(known, gate)) {
        return (*name).into();
    }
    let [[a, _], [c, d]] = *gate;
    let (x, y, z) = ((-c.im).atan2(a.re), c.re.atan2(a.re), d.arg());
    let turns = [
        ("P", z, phase(z)),
        ("Rz", 2.0 * z, [[Complex64::cis(-z), zero], [zero, Complex64::cis(z)]]),
        ("Ry", 2.0 * y, [[one * y.cos(), -one * y.sin()], [one * y.sin(), one * y.cos()]]),
        ("Rx", 2.0 * x, [[one * x.cos(), -i * x.sin()], [-i * x.sin(), one * x.cos()]]),
    ];
    let found = turns.iter().find(|(.., known)| is_near(known, gate));
    found.map_or("U".into(), |(name, angle, _)| format!("{name}({})", (angle * 1e3).round() / 1e3))
}

pub(crate) fn of_two_qubits(gate: &Matrix<4>) -> &'static str {
    let permutation = |columns: [usize; 4], last: f64| -> Matrix<4> {
        let sign = |row| if row == 3 { last } else { 1.0 };
        std::array::from_fn(|row| {
            std::array::from_fn(|column| (sign(row) * f64::from(columns[row] == column)).into())
        })
    };
    let fixed = [
        ("CZ", permutation([0, 1, 2, 3], -1.0)),
        ("CNOT", permutation([0, 1, 3, 2], 1.0)),
        ("SWAP", permutation([0, 2, 1, 3], 1.0)),
    ];
    fixed.iter().find(|(_, known)| is_near(known, gate)).map_or("U", |(name, _)| name)
}

fn is_near<const N: usize>(one: &Matrix<N>, other: &Matrix<N>) -> bool {
    one.as_flattened().iter().zip(other.as_flattened()).all(|(a, b)| (a - b).norm() < TOLERANCE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rotation_is_named_with_its_angle() {
        let (cos, sin) = (Complex64::from(0.25_f64.cos()), Complex64::from(0.25_f64.sin()));
        let (zero, i) = (Complex64::ZERO, Complex64::I);
        assert_eq!(of_one_qubit(&[[cos, sin], [-sin, cos]]), "Ry(-0.5)");
        assert_eq!(of_one_qubit(&[[cos, -i * sin], [-i * sin, cos]]), "Rx(0.5)");
        assert_eq!(of_one_qubit(&[[cos - i * sin, zero], [zero, cos + i * sin]]), "Rz(0.5)");
        assert_eq!(of_one_qubit(&[[Complex64::ONE, zero], [zero, cos + i * sin]]), "P(0.25)");
        assert_eq!(of_one_qubit(&[[cos, sin], [sin, -cos]]), "U");
    }
}
