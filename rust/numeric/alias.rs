//! Walker's alias table: one random word and one look-up for a draw from any finite distribution.

/// Slots come in a power of two. A word's low bits pick one, and its high bits toss its coin. A slot
/// has its alias in the low bits, and the odds of keeping its own number in the high ones.
pub struct AliasTable {
    slots: Vec<u32>,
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
        let slot = |(mass, other): (&f64, u32)| (mass * 2f64.powi(32)) as u32 & !(len as u32 - 1) | other;
        Self { slots: mass.iter().zip(others).map(slot).collect() }
    }

    /// Replaces each random word by a draw.
    #[inline(always)]
    pub fn draw<const N: usize>(&self, words: &mut [u32; N]) {
        let low = self.slots.len() as u32 - 1;
        let mut slots = [0; N];
        // SAFETY: the length is a non-zero power of two, so a masked word is below it.
        unsafe { look_up(&self.slots, &words.map(|word| word & low), &mut slots) };
        for (word, slot) in words.iter_mut().zip(slots) {
            *word = if *word < slot & !low { *word & low } else { slot & low };
        }
    }
}

/// `out[i] = table[places[i]]`. It is kept out of vectorised callers, whose gathers are slower than plain loads.
///
/// # Safety
/// Every place must be an index of `table`.
#[inline(never)]
pub unsafe fn look_up<T: Copy>(table: &[T], places: &[u32], out: &mut [T]) {
    for (value, &place) in out.iter_mut().zip(places) {
        // SAFETY: the caller vouches for the place.
        *value = unsafe { *table.get_unchecked(place as usize) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::Portable;
    use crate::numeric::stream::Stream;

    #[test]
    fn draws_follow_the_weights() {
        let weights = [0.5, 0.0, 0.3, 0.15, 0.05];
        let table = AliasTable::new(&weights);
        let mut stream = Stream::new(1, 0, 0);
        let mut counts = [0.0; 5];
        for _ in 0..10_000 {
            let mut words = stream.words::<Portable>();
            table.draw(&mut words);
            words.iter().for_each(|&drawn| counts[drawn as usize] += 1.0);
        }
        let n: f64 = counts.iter().sum();
        for (count, p) in counts.into_iter().zip(weights) {
            assert!((count / n - p).abs() <= 4.0 * (p * (1.0 - p) / n).sqrt());
        }
    }
}
