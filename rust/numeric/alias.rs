//! Walker's alias table: one random word and one look-up for a draw from any finite distribution.

/// Slots come in a power of two. A word's low bits pick one, and its high bits toss its coin.
pub struct AliasTable {
    slots: Vec<Slot>,
}

#[derive(Clone, Copy)]
struct Slot {
    keep_below: u32,
    other: u32,
}

impl AliasTable {
    /// `weights` must sum to 1.
    pub fn new(weights: &[f64]) -> Self {
        let len = weights.len().next_power_of_two();
        let mut mass: Vec<f64> = (0..len).map(|i| weights.get(i).unwrap_or(&0.0) * len as f64).collect();
        let heaviest = (0..len).max_by(|&a, &b| mass[a].total_cmp(&mass[b])).unwrap_or(0) as u32;
        let (mut light, mut heavy): (Vec<usize>, Vec<usize>) = (0..len).partition(|&i| mass[i] < 1.0);
        let mut others = vec![heaviest; len];
        while let (Some(small), Some(&large)) = (light.pop(), heavy.last()) {
            others[small] = large as u32;
            mass[large] -= 1.0 - mass[small];
            if mass[large] < 1.0 {
                light.extend(heavy.pop());
            }
        }
        let slot = |(mass, other): (&f64, u32)| Slot { keep_below: (mass * 2f64.powi(32)) as u32, other };
        Self { slots: mass.iter().zip(others).map(slot).collect() }
    }

    #[inline(always)]
    pub fn draw(&self, word: u32) -> u32 {
        let index = word as usize & (self.slots.len() - 1);
        // SAFETY: the length is a non-zero power of two, so the masked word is below it.
        let slot = unsafe { self.slots.get_unchecked(index) };
        std::hint::select_unpredictable(word < slot.keep_below, index as u32, slot.other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stream::Stream;

    #[test]
    fn draws_follow_the_weights() {
        let weights = [0.5, 0.0, 0.3, 0.15, 0.05];
        let table = AliasTable::new(&weights);
        let mut stream = Stream::new(1, 0, 0);
        let mut counts = [0.0; 5];
        (0..10_000).flat_map(|_| stream.words()).for_each(|word| counts[table.draw(word) as usize] += 1.0);
        let n: f64 = counts.iter().sum();
        for (count, p) in counts.into_iter().zip(weights) {
            assert!((count / n - p).abs() <= 4.0 * (p * (1.0 - p) / n).sqrt());
        }
    }
}
