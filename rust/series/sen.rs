//! Sen's (1968) slope: the median of the slopes between pairs in the same season.

const MOST_LISTED: usize = 1 << 18;

/// Sorts `values`, and counts the pairs whose later value was at most the earlier one.
fn falls(values: &mut [f64], spare: &mut Vec<f64>) -> usize {
    if values.len() < 2 {
        return 0;
    }
    let middle = values.len() / 2;
    let mut count = falls(&mut values[..middle], spare) + falls(&mut values[middle..], spare);
    spare.clear();
    spare.extend_from_slice(&values[..middle]);
    let (mut early, mut late) = (0, middle);
    while early < middle {
        if late < values.len() && values[late] <= spare[early] {
            values[early + late - middle] = values[late];
            (late, count) = (late + 1, count + middle - early);
        } else {
            values[early + late - middle] = spare[early];
            early += 1;
        }
    }
    count
}

/// Each season has its points `(time, value)` in rising time. `None` if there is no pair.
pub fn slope(seasons: &[Vec<(f64, f64)>]) -> Option<f64> {
    let pairs: usize = seasons.iter().map(|points| points.len() * points.len().saturating_sub(1) / 2).sum();
    let middle = [pairs.checked_sub(1)? / 2, pairs / 2];
    let between = |a: &(f64, f64), b: &(f64, f64)| (b.1 - a.1) / (b.0 - a.0);
    if pairs <= MOST_LISTED {
        let mut slopes = Vec::with_capacity(pairs);
        for (points, at) in seasons.iter().flat_map(|points| (0..points.len()).map(move |at| (points, at))) {
            slopes.extend(points[at + 1..].iter().map(|later| between(&points[at], later)));
        }
        return Some(
            middle.map(|rank| *slopes.select_nth_unstable_by(rank, f64::total_cmp).1).iter().sum::<f64>() / 2.0,
        );
    }
    // Too many to list, so a slope of a given rank is found by counting those below a guess.
    let steepest = seasons
        .iter()
        .flat_map(|points| points.windows(2))
        .map(|two| between(&two[0], &two[1]).abs())
        .fold(0.0, f64::max);
    let at_most = |guess: f64| -> usize {
        let tilted =
            |points: &Vec<(f64, f64)>| points.iter().map(|(time, value)| value - guess * time).collect::<Vec<_>>();
        seasons.iter().map(|points| falls(&mut tilted(points), &mut Vec::new())).sum()
    };
    let of_rank = |rank: usize| {
        let halved = |(low, high): (f64, f64), _| {
            if at_most(0.5 * (low + high)) > rank { (low, 0.5 * (low + high)) } else { (0.5 * (low + high), high) }
        };
        let found = (0..64).fold((-steepest, steepest), halved).1;
        if found.abs() < 1e-15 * steepest { 0.0 } else { found }
    };
    Some(if middle[0] == middle[1] { of_rank(middle[0]) } else { (of_rank(middle[0]) + of_rank(middle[1])) / 2.0 })
}
