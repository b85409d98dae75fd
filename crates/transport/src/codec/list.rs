use core::fmt;
use core::hash::{Hash, Hasher};
use core::ops::{Deref, DerefMut};

/// Up to `N` values held inline: a message's variable part, without a heap. It reads as a slice.
#[derive(Clone, Copy)]
pub struct List<T, const N: usize> {
    items: [T; N],
    len: u16,
}

/// A [`List`] was given more than it can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{len} values where at most {max} fit")]
#[non_exhaustive]
pub struct TooLong {
    /// How many values there were.
    pub len: usize,
    /// How many fit.
    pub max: usize,
}

impl<T: Copy + Default, const N: usize> List<T, N> {
    /// An empty list.
    #[inline]
    pub fn new() -> Self {
        Self::from_prefix([T::default(); N], 0)
    }

    /// A copy of `items`.
    #[inline]
    pub fn from_slice(items: &[T]) -> Result<Self, TooLong> {
        let mut list = Self::new();
        list.extend_from_slice(items)?;
        Ok(list)
    }

    /// A list of exactly these items. More than `N` do not compile.
    #[inline]
    pub fn from_array<const M: usize>(items: [T; M]) -> Self {
        const { assert!(M <= N) };
        let mut all = [T::default(); N];
        all[..M].copy_from_slice(&items);
        Self::from_prefix(all, M)
    }

    /// The first `len` of `items`.
    ///
    /// # Panics
    /// If `len` is more than `N`.
    #[inline]
    pub fn from_prefix(items: [T; N], len: usize) -> Self {
        const { assert!(N <= u16::MAX as usize) };
        assert!(len <= N, "a prefix cannot be longer than its array");
        Self { items, len: len as u16 }
    }

    /// Adds `item` at the end.
    #[inline]
    pub fn push(&mut self, item: T) -> Result<(), TooLong> {
        self.extend_from_slice(&[item])
    }

    /// Adds all of `items` at the end, or none of them.
    #[inline]
    pub fn extend_from_slice(&mut self, items: &[T]) -> Result<(), TooLong> {
        let start = usize::from(self.len);
        let len = start + items.len();
        self.items.get_mut(start..len).ok_or(TooLong { len, max: N })?.copy_from_slice(items);
        self.len = len as u16;
        Ok(())
    }

    /// Empties the list.
    #[inline]
    pub fn clear(&mut self) {
        self.len = 0;
    }
}

impl<T: Copy + Default, const N: usize> Default for List<T, N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, const N: usize> Deref for List<T, N> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.items[..usize::from(self.len)]
    }
}

impl<T, const N: usize> DerefMut for List<T, N> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[..usize::from(self.len)]
    }
}

impl<T, const N: usize> AsRef<[T]> for List<T, N> {
    #[inline]
    fn as_ref(&self) -> &[T] {
        self
    }
}

impl<'a, T, const N: usize> IntoIterator for &'a List<T, N> {
    type Item = &'a T;
    type IntoIter = core::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: PartialEq, const N: usize> PartialEq for List<T, N> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Eq, const N: usize> Eq for List<T, N> {}

impl<T: Hash, const N: usize> Hash for List<T, N> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl<T: fmt::Debug, const N: usize> fmt::Debug for List<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

#[cfg(feature = "serde")]
impl<T: serde::Serialize, const N: usize> serde::Serialize for List<T, N> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self)
    }
}

#[cfg(feature = "serde")]
impl<'de, T, const N: usize> serde::Deserialize<'de> for List<T, N>
where
    T: serde::Deserialize<'de> + Copy + Default,
{
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        extern crate alloc;
        let items = alloc::vec::Vec::deserialize(deserializer)?;
        Self::from_slice(&items).map_err(serde::de::Error::custom)
    }
}

#[cfg(feature = "arbitrary")]
impl<'a, T, const N: usize> arbitrary::Arbitrary<'a> for List<T, N>
where
    T: arbitrary::Arbitrary<'a> + Copy + Default,
{
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let mut list = Self::from_prefix([T::default(); N], source.int_in_range(0..=N)?);
        for item in list.iter_mut() {
            *item = source.arbitrary()?;
        }
        Ok(list)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overflow_is_refused_whole() {
        let mut list = List::<u8, 3>::from_array([1, 2]);
        assert_eq!(list.extend_from_slice(&[3, 4]), Err(TooLong { len: 4, max: 3 }));
        assert_eq!(*list, [1, 2]);
        assert_eq!(list.push(3), Ok(()));
    }

    #[test]
    fn equality_ignores_the_unused_tail() {
        assert_eq!(List::from_prefix([1, 9], 1), List::from_prefix([1, 0], 1));
    }
}
