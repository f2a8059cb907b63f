//! The eigenvalues and eigenvectors of a symmetric matrix, by Householder's reflections and the implicit QL method.

use ndarray::{Array1, Array2, Axis, linalg::general_mat_mul, s};

/// The matrix is `vectors' diag(values) vectors`.
pub struct Eigen {
    pub values: Array1<f64>,
    /// One in each row.
    pub vectors: Array2<f64>,
}

/// Makes the matrix tridiagonal in place, and returns the rows of the rotation that does so.
fn tridiagonalize(matrix: &mut Array2<f64>) -> Array2<f64> {
    let size = matrix.nrows();
    let mut rotation = Array2::eye(size);
    for next in 1..size.saturating_sub(1) {
        let mut normal = matrix.slice(s![next - 1, next..]).to_owned();
        let length = normal.dot(&normal).sqrt().copysign(normal[0]);
        if length.abs() < 1e-140 {
            continue;
        }
        normal[0] += length;
        normal /= (length * normal[0]).sqrt();
        matrix[[next - 1, next]] = -length;
        let mut rest = matrix.slice_mut(s![next.., next..]);
        let mut image = rest.dot(&normal);
        let along = image.dot(&normal);
        image.scaled_add(-0.5 * along, &normal);
        for (i, mut row) in rest.rows_mut().into_iter().enumerate() {
            row.scaled_add(-normal[i], &image);
            row.scaled_add(-image[i], &normal);
        }
        let (normal, mut rows) = (normal.insert_axis(Axis(1)), rotation.slice_mut(s![next.., ..]));
        general_mat_mul(-1.0, &normal, &normal.t().dot(&rows), 1.0, &mut rows);
    }
    rotation
}

impl Eigen {
    pub fn of(mut matrix: Array2<f64>) -> Self {
        const MOST_SWEEPS: usize = 60;
        let size = matrix.nrows();
        let negligible = f64::EPSILON * matrix.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        let mut vectors = tridiagonalize(&mut matrix);
        let mut values = matrix.diag().to_owned();
        let mut beside: Vec<f64> = (0..size).map(|i| if i + 1 < size { matrix[[i, i + 1]] } else { 0.0 }).collect();
        for top in 0..size {
            for _ in 0..MOST_SWEEPS {
                let end = (top..size).find(|&i| beside[i].abs() <= negligible).unwrap_or(size - 1);
                if end == top {
                    break;
                }
                // Wilkinson's shift, and then plane rotations that chase the bulge up from the end.
                let ratio = (values[top + 1] - values[top]) / (2.0 * beside[top]);
                let mut pivot = values[end] - values[top] + beside[top] / (ratio + ratio.hypot(1.0).copysign(ratio));
                let (mut sine, mut cosine, mut moved) = (1.0, 1.0, 0.0);
                for i in (top..end).rev() {
                    let (bulge, kept) = (sine * beside[i], cosine * beside[i]);
                    let radius = bulge.hypot(pivot);
                    beside[i + 1] = radius;
                    (sine, cosine) = if radius > 0.0 { (bulge / radius, pivot / radius) } else { (0.0, 1.0) };
                    let below = values[i + 1] - moved;
                    let mixed = (values[i] - below) * sine + 2.0 * cosine * kept;
                    moved = sine * mixed;
                    values[i + 1] = below + moved;
                    pivot = cosine * mixed - kept;
                    let (upper, lower) = vectors.multi_slice_mut((s![i, ..], s![i + 1, ..]));
                    ndarray::azip!((a in upper, b in lower) (*a, *b) = (cosine * *a - sine * *b, sine * *a + cosine * *b));
                }
                values[top] -= moved;
                (beside[top], beside[end]) = (pivot, 0.0);
            }
        }
        Self { values, vectors }
    }

    /// The matrix with this function of its eigenvalues.
    pub fn mapped(&self, function: impl Fn(f64) -> f64) -> Array2<f64> {
        (&self.vectors.t() * &self.values.mapv(function)).dot(&self.vectors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::*;

    #[test]
    fn the_vectors_are_orthonormal_and_give_the_matrix_back() {
        for (size, rank) in [(0, 0), (1, 1), (2, 2), (3, 0), (9, 9), (30, 4)] {
            let root = Array2::from_shape_vec((size, rank), normals(size * rank, 2)).unwrap();
            let matrix = root.dot(&root.t()) - Array2::<f64>::eye(size);
            let eigen = Eigen::of(matrix.clone());
            assert!((eigen.mapped(|value| value) - matrix).iter().all(|error| error.abs() < 1e-12));
            assert!((eigen.mapped(|_| 1.0) - Array2::<f64>::eye(size)).iter().all(|error| error.abs() < 1e-13));
        }
    }
}
