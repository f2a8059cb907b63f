//! Whitens columns along time, under an exponential correlation with a nugget. Kalman's filter does that exactly.

use crate::dependence::sites::working_correlation::Correlation;
use crate::numeric::cholesky::cholesky;
use crate::numeric::sums::LogSum;
use crate::numeric::team::Team;

/// The restricted likelihood takes the residuals, and so many of the fitted columns less one.
const WIDTH: usize = 8;

/// From one date to the next: the state's decay, the share of an error that corrects it, and one over its deviation.
struct Step {
    decay: f64,
    gain: f64,
    precision: f64,
}

fn steps(dates: &[f64], model: Correlation) -> impl Iterator<Item = Step> {
    let shared = 1.0 - model.nugget;
    let (mut known, mut gap, mut decay) = (shared, f64::NAN, 0.0);
    (0..dates.len()).map(move |t| {
        if t > 0 && dates[t] - dates[t - 1] != gap {
            gap = dates[t] - dates[t - 1];
            decay = (-gap / model.range).exp();
        }
        let unknown = shared + decay * decay * (known - shared);
        let inverse = (unknown + model.nugget).recip();
        known = unknown * model.nugget * inverse;
        Step { decay, gain: unknown * inverse, precision: inverse.sqrt() }
    })
}

/// In place. The dates do not fall, and the columns lie one after another.
pub fn whiten(dates: &[f64], model: Correlation, columns: &mut [f64]) {
    let steps: Vec<Step> = steps(dates, model).collect();
    for column in columns.chunks_mut(dates.len()) {
        let mut state = 0.0;
        for (value, step) in column.iter_mut().zip(&steps) {
            let error = *value - step.decay * state;
            state = step.decay * state + step.gain * error;
            *value = error * step.precision;
        }
    }
}

/// Minus twice the restricted log-likelihood. Each row has `fitted` columns, and then the residual.
fn deviance(dates: &[f64], rows: &[[f64; WIDTH]], fitted: usize, model: Correlation) -> f64 {
    let (mut states, mut products) = ([0.0; WIDTH], [[0.0; WIDTH]; WIDTH]);
    let mut log_precisions = LogSum::default();
    for (row, step) in rows.iter().zip(steps(dates, model)) {
        let errors: [f64; WIDTH] = std::array::from_fn(|j| row[j] - step.decay * states[j]);
        states = std::array::from_fn(|j| step.decay * states[j] + step.gain * errors[j]);
        for (totals, error) in products.iter_mut().zip(errors).take(fitted + 1) {
            let factor = error * step.precision * step.precision;
            (0..WIDTH).for_each(|j| totals[j] += factor * errors[j]);
        }
        log_precisions.add(step.precision);
    }
    let size = fitted + 1;
    let mut factor: Vec<f64> = products[..size].iter().flat_map(|row| &row[..size]).copied().collect();
    if !cholesky(&mut factor, size) {
        return f64::INFINITY;
    }
    let log_pivot = |j: usize| factor[j * size + j].ln();
    let of_residuals = (rows.len() - fitted) as f64 * log_pivot(fitted);
    2.0 * ((0..fitted).map(log_pivot).sum::<f64>() + of_residuals - log_precisions.total())
}

/// The correlation that the `residuals` favour. `basis` spans what was fitted, and only its first and last columns
/// count. `extent` is the length of the record.
pub fn fit(dates: &[f64], basis: &[&[f64]], residuals: &[f64], extent: f64, team: Team) -> Correlation {
    let skipped = basis.len().saturating_sub(WIDTH - 1);
    let counted: Vec<&[f64]> = basis.iter().take(1).chain(basis.iter().skip(1 + skipped)).copied().collect();
    let mut rows = vec![[0.0; WIDTH]; dates.len()];
    for (j, column) in counted.iter().chain([&residuals]).enumerate() {
        rows.iter_mut().zip(*column).for_each(|(row, &value)| row[j] = value);
    }
    let spacing = dates.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).fold(extent, f64::min);
    Correlation::best(false, |model| deviance(dates, &rows, counted.len(), model), spacing, extent, team).0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dependence::sites::stretch::Stretch;
    use crate::numeric::cholesky::solve_lower;
    use crate::numeric::testing::*;

    #[test]
    fn the_filter_is_the_cholesky_factor_at_irregular_and_repeated_dates() {
        let dates: [f64; 7] = [0.0, 1.0, 2.0, 2.0, 3.5, 9.0, 10.0];
        let model = Correlation { smooth: false, range: 3.0, nugget: 0.2, stretch: Stretch::NONE };
        let entry = |at: usize| if at / 7 == at % 7 { 1.0 } else { model.at((dates[at / 7] - dates[at % 7]).abs()) };
        let (mut matrix, mut got, mut want) = ((0..49).map(entry).collect::<Vec<_>>(), normals(7, 0), normals(7, 0));
        assert!(cholesky(&mut matrix, 7));
        solve_lower(&matrix, 7, &mut want);
        whiten(&dates, model, &mut got);
        assert_close(&got, &want, 1e-12);
    }
}
