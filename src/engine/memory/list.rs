//! Vectors whose length depends on the caller's input. If memory runs out, `Vec`'s own methods abort the
//! process; these throw `Error::OutOfMemory`.

use crate::engine::Error;

/// A larger request is refused at once: the system might grant it and kill the process later.
const LARGEST: usize = (u32::MAX as usize) >> (64 / usize::BITS - 1);

pub fn with_room<T>(len: usize) -> Vec<T> {
    let mut list = Vec::new();
    grow(&mut list, len);
    list
}

pub fn repeated<T: Copy>(len: usize, value: T) -> Vec<T> {
    let mut list = with_room(len);
    list.resize(len, value);
    list
}

pub fn of<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let items = items.into_iter();
    let mut list = with_room(items.size_hint().0);
    items.for_each(|item| push(&mut list, item));
    list
}

#[inline(always)]
pub fn push<T>(list: &mut Vec<T>, item: T) {
    if list.len() == list.capacity() {
        grow(list, list.len().max(4));
    }
    list.push(item);
}

fn grow<T>(list: &mut Vec<T>, more: usize) {
    let bytes = list.len().saturating_add(more).saturating_mul(size_of::<T>());
    if bytes > LARGEST || list.try_reserve_exact(more).is_err() {
        Error::OutOfMemory { bytes }.throw();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_the_system_might_grant_but_not_have_is_refused() {
        let refused = Error::catch(|| with_room::<u16>(LARGEST / 2 + 1).len());
        assert_eq!(refused, Err(Error::OutOfMemory { bytes: LARGEST + 1 }));
    }
}
