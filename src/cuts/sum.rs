//! A vector that is added to term by term, and is read and cleared in the time of its terms.

use std::ops::AddAssign;

#[derive(Default)]
pub(super) struct Sum<T> {
    values: Vec<T>,
    is_listed: Vec<bool>,
    listed: Vec<u32>,
}

impl<T: Copy + Default + PartialEq + AddAssign> Sum<T> {
    /// Makes it zero, with room for so many places.
    pub fn reset(&mut self, places: usize) {
        for place in self.listed.drain(..) {
            self.values[place as usize] = T::default();
            self.is_listed[place as usize] = false;
        }
        if self.values.len() < places {
            self.values.resize(places, T::default());
            self.is_listed.resize(places, false);
        }
    }

    #[inline]
    pub fn get(&self, place: usize) -> T {
        self.values[place]
    }

    #[inline]
    pub fn at(&mut self, place: usize) -> &mut T {
        if !std::mem::replace(&mut self.is_listed[place], true) {
            self.listed.push(place as u32);
        }
        &mut self.values[place]
    }

    /// Those that are not zero, in the order in which they were first touched.
    pub fn terms(&self) -> impl Iterator<Item = (usize, T)> + '_ {
        let terms = self.listed.iter().map(|&place| (place as usize, self.values[place as usize]));
        terms.filter(|term| term.1 != T::default())
    }

    /// The places touched.
    pub fn len(&self) -> usize {
        self.listed.len()
    }
}
