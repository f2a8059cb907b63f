//! Nelder and Mead's simplex search in two parameters.

type Vertex = ([f64; 2], f64);

/// The best point found and its loss. The search ends when the vertices' losses agree to `tolerance`.
pub fn nelder_mead(loss: impl Fn([f64; 2]) -> f64, start: [f64; 2], steps: [f64; 2], tolerance: f64) -> Vertex {
    const MOST_STEPS: usize = 40;
    let vertex = |point: [f64; 2]| (point, loss(point));
    let along = |from: [f64; 2], to: [f64; 2], t: f64| [0, 1].map(|i| from[i] + t * (to[i] - from[i]));
    let mut simplex = [start, [start[0] + steps[0], start[1]], [start[0], start[1] + steps[1]]].map(vertex);
    for step in 0..=MOST_STEPS {
        simplex.sort_by(|a, b| a.1.total_cmp(&b.1));
        let [best, second, worst] = simplex;
        if step == MOST_STEPS || worst.1 - best.1 < tolerance {
            break;
        }
        let beyond = |t: f64| vertex(along(along(best.0, second.0, 0.5), worst.0, -t));
        let reflected = beyond(1.0);
        if reflected.1 < best.1 {
            simplex[2] = std::cmp::min_by(reflected, beyond(2.0), |a, b| a.1.total_cmp(&b.1));
        } else if reflected.1 < second.1 {
            simplex[2] = reflected;
        } else {
            simplex[2] = beyond(if reflected.1 < worst.1 { 0.5 } else { -0.5 });
            if simplex[2].1 >= worst.1.min(reflected.1) {
                simplex = [best, vertex(along(best.0, second.0, 0.5)), vertex(along(best.0, worst.0, 0.5))];
            }
        }
    }
    simplex[0]
}

#[cfg(test)]
mod tests {
    #[test]
    fn finds_the_bottom_of_a_tilted_valley() {
        let loss = |[x, y]: [f64; 2]| (x - 2.0).powi(2) + 10.0 * (x + y - 1.0).powi(2);
        let (point, _) = super::nelder_mead(loss, [0.0, 0.0], [0.4, 0.2], 1e-8);
        crate::numeric::testing::assert_close(&point, &[2.0, -1.0], 1e-2);
    }
}
