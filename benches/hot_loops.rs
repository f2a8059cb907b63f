//! The hot loops, on one thread. Throughput is in cells.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use fieldstrap::autoregression::long_run::LongRun;
use fieldstrap::autoregression::model::Estimator;
use fieldstrap::diagnostics::Diagnostics;
use fieldstrap::grid::moments::{Moments, Term};
use fieldstrap::numeric::field::Field;
use fieldstrap::numeric::real_fft::RealFft;
use fieldstrap::numeric::shape::Shape;
use fieldstrap::numeric::stream::{Stream, fill_normals};
use fieldstrap::numeric::team::Team;
use fieldstrap::resample::fourier::{self, Mean, Scheme};
use fieldstrap::resample::{Method, block, sieve};
use fieldstrap::spectral::spectrum::{Smoothing, Spectrum};
use fieldstrap::spectral::window_spectra::WindowMoments;
use fieldstrap::statistic::changepoint::{ChangePoint, Cusum};
use fieldstrap::statistic::scan::{Alternative, Scan};
use fieldstrap::statistic::{Statistic, lag::LagStatistic};
use num_complex::Complex64;
use std::time::Duration;

const SHAPES: [&[usize]; 5] = [&[200], &[50, 50], &[512, 512], &[251, 257], &[64, 64, 64]];

fn field(sides: &[usize]) -> Field {
    let shape = Shape::new(sides);
    let mut values = vec![0.0; shape.cells()];
    fill_normals(&mut Stream::new(0, 0, 0), &mut values);
    for step in shape.long_axes().map(|axis| shape.0[axis + 1..].iter().product()) {
        (step..values.len()).for_each(|cell| values[cell] += 0.6 * values[cell - step]);
    }
    Field::new(shape, values)
}

fn measure<R>(criterion: &mut Criterion, name: &str, sides: &[usize], mut work: impl FnMut() -> R) {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(Shape::new(sides).cells() as u64));
    group.bench_function(format!("{sides:?}"), |bencher| bencher.iter(&mut work));
}

fn normals(criterion: &mut Criterion) {
    let (mut stream, mut out) = (Stream::new(0, 0, 0), vec![0.0; 2500]);
    measure(criterion, "normals", &[2500], || fill_normals(&mut stream, &mut out));
}

fn inverse(criterion: &mut Criterion) {
    for sides in SHAPES {
        let fft = RealFft::new(Shape::new(sides));
        let (mut scratch, mut out) = (fft.scratch(), vec![0.0; fft.shape().cells()]);
        measure(criterion, "inverse", sides, || fft.inverse(&mut scratch, |_, _| (), &mut out));
    }
    // What RustFFT needs for the same raster, with its transposes left out.
    for side in [50, 512] {
        let columns = rustfft::FftPlanner::new().plan_fft_inverse(side);
        let rows = realfft::RealFftPlanner::<f64>::new().plan_fft_inverse(side);
        let (mut half, mut out) = (vec![Complex64::ZERO; side * (side / 2 + 1)], vec![0.0; side * side]);
        let mut spare = vec![Complex64::ZERO; columns.get_inplace_scratch_len().max(rows.get_scratch_len())];
        measure(criterion, "inverse by RustFFT", &[side, side], || {
            columns.process_with_scratch(&mut half, &mut spare);
            for (row, out) in half.chunks_mut(side / 2 + 1).zip(out.chunks_mut(side)) {
                rows.process_with_scratch(row, out, &mut spare).unwrap();
            }
        });
    }
}

fn draws(criterion: &mut Criterion) {
    let fourier = |scheme| fourier::Settings {
        scheme,
        smoothing: Smoothing::default(),
        mean: Mean::Random,
        marginal: Some(fourier::MarginalDistribution::Normal),
        tail: None,
        one_scale: false,
    };
    let methods: [(_, &dyn Method); 5] = [
        ("wild", &fourier(Scheme::Wild)),
        ("residual", &fourier(Scheme::Residual)),
        ("local", &fourier(Scheme::Local)),
        ("sieve", &sieve::Settings { order: Some(2), estimator: Estimator::YuleWalker }),
        ("block", &block::Settings { kind: block::Kind::Circular, size: None, season: None }),
    ];
    for (name, method) in methods {
        for sides in &SHAPES[..3] {
            let sampler = method.fit(&field(sides), Team::ALONE).unwrap().sampler;
            let (mut draw, mut out) = (sampler.worker(Team::ALONE), vec![0.0; sampler.width()]);
            let mut stream = Stream::new(0, 0, 0);
            measure(criterion, name, sides, || draw(&mut stream, &mut out));
        }
    }
}

fn statistics(criterion: &mut Criterion) {
    let mut evaluate = |name: &str, sides: &[usize], statistic: &dyn Statistic| {
        let (mut values, mut out) = (field(sides).values, vec![0.0; statistic.width()]);
        let mut worker = statistic.worker(Team::ALONE);
        measure(criterion, name, sides, || worker(&mut values, &mut out));
    };
    let lags = vec![[0, 1, 0], [0, 0, 1], [0, 1, 1], [0, 2, 0], [0, 0, 2]];
    let moments = Moments { term: Term::Product, lags, standardized: true };
    for sides in &SHAPES[1..3] {
        let layout = field(sides).layout;
        evaluate("correlogram", sides, &LagStatistic::new(layout.clone(), &moments));
        evaluate("scan", sides, &Scan::new(layout, &[Shape::new(&[10, 10])], Alternative::TwoSided));
    }
    let long_run = LongRun::SeriesAutoregression { len: 200 };
    evaluate("cusum", &[200], &ChangePoint::new(Cusum::Maximum { weight: 0.0 }, 200, long_run));
}

fn fits(criterion: &mut Criterion) {
    for sides in SHAPES {
        let data = field(sides);
        measure(criterion, "fit", sides, || Spectrum::fit(&data, Smoothing::default(), Team::ALONE));
        measure(criterion, "diagnostics", sides, || Diagnostics::of(&data));
    }
    let (data, window) = (field(&[512, 512]), Shape::new(&[16, 16]));
    measure(criterion, "windows", &[512, 512], || WindowMoments::of(&data, window, &[1.0; 256], Team::ALONE));
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = normals, inverse, draws, statistics, fits
}
criterion_main!(benches);
