//! Helpers shared by the unit tests.

use super::stream::Stream;

pub fn normals(len: usize, seed: u64) -> Vec<f64> {
    let mut stream = Stream::new(seed, 0, 0);
    (0..len).map(|_| stream.normal()).collect()
}

#[track_caller]
pub fn assert_close(got: &[f64], want: &[f64], tolerance: f64) {
    assert_eq!(got.len(), want.len());
    for (i, (a, b)) in got.iter().zip(want).enumerate() {
        assert!((a - b).abs() <= tolerance, "at {i} of {}: {a} is not {b}", got.len());
    }
}

/// Runs `check` with the best instruction set, then with the portable one.
pub fn on_each_instruction_set(check: impl Fn()) {
    check();
    #[cfg(target_arch = "x86_64")]
    {
        super::avx::DISABLED.set(true);
        check();
        super::avx::DISABLED.set(false);
    }
}
