//! The names by which the parts speak of each other's things, and a table indexed by one.

use std::{
    marker::PhantomData,
    ops::{Index, IndexMut},
};

pub trait Id: Copy {
    fn new(index: usize) -> Self;
    fn index(self) -> usize;
}

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl Id for $name {
            #[inline(always)]
            fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline(always)]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// A place in the process table. In a closed system it holds one process after another.
    ProcessSlot,
    CpuId,
    FrameId,
    RequestId,
    /// What pages belong to. Each process's own object comes first, by its slot, then the shared ones.
    ObjectId,
    /// Who is charged for a frame. Each process comes first, by its slot, then each group's cache.
    HolderId,
    PoolId,
    /// The config's groups count from 1.
    GroupId,
}

impl GroupId {
    /// The processes that are in no group.
    pub const ROOT: Self = Self(0);

    pub fn of(configured: Option<usize>) -> Self {
        configured.map_or(Self::ROOT, |index| Self::new(index + 1))
    }
}

impl ProcessSlot {
    #[inline(always)]
    pub fn object(self) -> ObjectId {
        ObjectId(self.0)
    }

    #[inline(always)]
    pub fn holder(self) -> HolderId {
        HolderId(self.0)
    }
}

/// Names a process to something that may outlive it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(align(8))]
pub struct Waiter {
    pub who: ProcessSlot,
    /// The low half of its pid. Four billion processes do not come and go during one wait.
    pub pid: u32,
}

impl Default for Waiter {
    fn default() -> Self {
        Self::NOBODY
    }
}

impl Waiter {
    pub const NOBODY: Self = Self { who: ProcessSlot(u32::MAX), pid: 0 };

    #[inline(always)]
    pub fn is_somebody(self) -> bool {
        self.who != Self::NOBODY.who
    }
}

#[derive(Debug, Clone)]
pub struct IdVec<I, T>(Vec<T>, PhantomData<I>);

impl<I: Id, T> IdVec<I, T> {
    pub fn from_fn(len: usize, make: impl FnMut(I) -> T) -> Self {
        (0..len).map(I::new).map(make).collect()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn push(&mut self, item: T) -> I {
        self.0.push(item);
        I::new(self.0.len() - 1)
    }

    #[inline]
    pub fn get_mut(&mut self, id: I) -> Option<&mut T> {
        self.0.get_mut(id.index())
    }

    #[inline]
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = I> + use<I, T> {
        (0..self.0.len()).map(I::new)
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (I, &T)> {
        self.0.iter().enumerate().map(|(index, item)| (I::new(index), item))
    }

    #[inline]
    pub fn values(&self) -> &[T] {
        &self.0
    }

    #[inline]
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.0
    }

    /// The item for `id`, after growing the table to hold it.
    #[inline]
    pub fn grown(&mut self, id: I) -> &mut T
    where
        T: Default,
    {
        if id.index() >= self.0.len() {
            self.0.resize_with(id.index() + 1, T::default);
        }
        &mut self.0[id.index()]
    }
}

impl<I, T> Default for IdVec<I, T> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<I, T> FromIterator<T> for IdVec<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Self(items.into_iter().collect(), PhantomData)
    }
}

impl<I: Id, T> Index<I> for IdVec<I, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, id: I) -> &T {
        &self.0[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for IdVec<I, T> {
    #[inline(always)]
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.index()]
    }
}
