//! Grid shapes. Every grid has three axes here; a series or a raster leads with sides of 1.

pub type Index = [usize; 3];
pub type Lag = [isize; 3];

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(from = "Vec<usize>")]
pub struct Shape(pub Index);

impl From<Vec<usize>> for Shape {
    fn from(sides: Vec<usize>) -> Self {
        Self::new(&sides)
    }
}

/// Right-aligns up to three per-axis values.
pub fn padded<T: Copy>(values: &[T], fill: T) -> [T; 3] {
    let mut all = [fill; 3];
    all[3 - values.len()..].copy_from_slice(values);
    all
}

impl Shape {
    pub fn new(sides: &[usize]) -> Self {
        Self(padded(sides, 1))
    }

    pub fn cells(self) -> usize {
        self.0.iter().product()
    }

    /// The number of lines along the last axis.
    pub fn rows(self) -> usize {
        self.0[0] * self.0[1]
    }

    /// The axes that are longer than one cell.
    pub fn long_axes(self) -> impl Iterator<Item = usize> + Clone {
        (0..3).filter(move |&axis| self.0[axis] > 1)
    }

    /// With its long axes last.
    pub fn squeezed(self) -> Self {
        Self::new(&self.long_axes().map(|axis| self.0[axis]).collect::<Vec<_>>())
    }

    pub fn dimensions(self) -> usize {
        self.long_axes().count()
    }

    pub fn flat(self, [i, j, k]: Index) -> usize {
        (i * self.0[1] + j) * self.0[2] + k
    }

    pub fn index(self, flat: usize) -> Index {
        let row = flat / self.0[2];
        [row / self.0[1], row % self.0[1], flat % self.0[2]]
    }

    /// How far a lag moves in memory.
    pub fn offset(self, [i, j, k]: Lag) -> isize {
        (i * self.0[1] as isize + j) * self.0[2] as isize + k
    }

    /// Where `lag` lands on the torus, counted from the origin.
    pub fn wrap(self, lag: Lag) -> Index {
        std::array::from_fn(|axis| lag[axis].rem_euclid(self.0[axis] as isize) as usize)
    }

    /// The frequency `-index`.
    pub fn mirror(self, index: Index) -> Index {
        std::array::from_fn(|axis| if index[axis] == 0 { 0 } else { self.0[axis] - index[axis] })
    }

    /// The shape of a real transform's half-spectrum.
    pub fn half(self) -> Self {
        Self([self.0[0], self.0[1], self.0[2] / 2 + 1])
    }

    /// Whether plane `k` of the half-spectrum holds both members of its frequency pairs.
    pub fn is_own_mirror_plane(self, k: usize) -> bool {
        k == 0 || 2 * k == self.0[2]
    }

    /// How many frequencies an ordinate in plane `k` of the half-spectrum stands for.
    pub fn multiplicity(self, k: usize) -> f64 {
        if self.is_own_mirror_plane(k) { 1.0 } else { 2.0 }
    }

    /// Where the half-spectrum of an even function keeps its value at any frequency.
    pub fn half_position(self, index: Index) -> usize {
        let kept = if 2 * index[2] <= self.0[2] { index } else { self.mirror(index) };
        self.half().flat(kept)
    }

    /// The shape of all the positions of a window that lies inside the grid.
    pub fn positions(self, window: Shape) -> Self {
        Self(std::array::from_fn(|axis| self.0[axis] + 1 - window.0[axis]))
    }

    /// Every index, in memory order.
    pub fn indices(self) -> impl Iterator<Item = Index> {
        let mut next = [0; 3];
        (0..self.cells()).map(move |_| {
            let current = next;
            next[2] += 1;
            if next[2] == self.0[2] {
                next = if next[1] + 1 == self.0[1] { [next[0] + 1, 0, 0] } else { [next[0], next[1] + 1, 0] };
            }
            current
        })
    }

    /// The first index of every row, in memory order.
    pub fn row_starts(self) -> impl Iterator<Item = Index> {
        Self([self.0[0], self.0[1], 1]).indices()
    }
}

pub fn shifted(index: Index, by: Index) -> Index {
    std::array::from_fn(|axis| index[axis] + by[axis])
}

/// At most `count` numbers spread over `0..len`, at steps that do not fall into line with a grid's rows.
pub fn scattered(len: usize, count: usize) -> impl Iterator<Item = usize> {
    const GOLDEN_SECTION: f64 = 0.618_033_988_75;
    let count = count.min(len);
    (0..count).map(move |i| {
        let (start, end) = (i * len / count, (i + 1) * len / count);
        start + ((i as f64 * GOLDEN_SECTION).fract() * (end - start) as f64) as usize
    })
}

/// At most `count` numbers spread evenly over `0..len`.
pub fn evenly(len: usize, count: usize) -> impl Iterator<Item = usize> {
    let count = count.min(len);
    (0..count).map(move |i| (2 * i + 1) * len / (2 * count))
}
