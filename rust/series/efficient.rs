//! Generalised least squares of one series, as the whitened regression that its errors depend on.

use super::design::Design;
use super::linked::Whitened;
use crate::dependence::time::whitening;
use crate::numeric::field::Field;
use crate::numeric::team::Team;

/// `design` is that of least squares on the `columns`, which hold all that is fitted. `dates` are empty if even.
pub fn whitened(series: &Field, design: &Design, columns: &[&[f64]], dates: &[f64], team: Team) -> Whitened {
    let steps: Vec<usize> = (0..design.mask.len()).filter(|&t| design.mask[t] > 0.0).collect();
    let dates: Vec<f64> = steps.iter().map(|&t| dates.get(t).copied().unwrap_or(t as f64)).collect();
    let values: Vec<f64> = series.values.iter().map(|value| value + series.offset / series.scale).collect();
    let mut residuals = values.clone();
    design.remove_from(&mut residuals);
    let basis: Vec<Vec<f64>> = design.columns().collect();
    let basis: Vec<&[f64]> = basis.iter().map(Vec::as_slice).collect();
    let model =
        whitening::fit(&dates, &basis, &design.observed_of(&residuals), dates[dates.len() - 1] - dates[0], team);

    let mut table: Vec<f64> =
        columns.iter().chain([&&values[..]]).flat_map(|column| design.observed_of(column)).collect();
    whitening::whiten(&dates, model, &mut table);
    let with_gaps = |column: &[f64]| {
        let mut spaced = vec![f64::NAN; values.len()];
        steps.iter().zip(column).for_each(|(&t, &value)| spaced[t] = value);
        spaced
    };
    let mut columns: Vec<Vec<f64>> = table.chunks(steps.len()).map(with_gaps).collect();
    let response = columns.pop().expect("y comes last").iter().map(|value| value * series.scale).collect();
    Whitened { response: Field::new(series.shape(), response), columns }
}
