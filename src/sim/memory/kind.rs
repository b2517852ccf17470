//! The kinds of page.

use crate::config::{Backing, Sharing};

/// In an order that makes each of the tests below one of a range.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PageKind {
    PrivateFile,
    PrivateAnonymous,
    /// A writer's own copy of a copy-on-write page. It is anonymous, whatever the original is.
    CopyOfFile,
    CopyOfAnonymous,
    SharedAnonymous,
    /// A copy-on-write page as its readers share it.
    OriginalAnonymous,
    OriginalFile,
    SharedFile,
}

use PageKind::*;

impl PageKind {
    pub const COUNT: usize = 8;

    /// Of a page that has not been copied.
    #[inline]
    pub fn of(sharing: Sharing, backing: Backing) -> Self {
        let [file, anonymous] = match sharing {
            Sharing::Private => [PrivateFile, PrivateAnonymous],
            Sharing::Shared => [SharedFile, SharedAnonymous],
            Sharing::CopyOnWrite => [OriginalFile, OriginalAnonymous],
        };
        if backing == Backing::File { file } else { anonymous }
    }

    /// What a write makes of an original.
    pub fn copy(self) -> Option<Self> {
        match self {
            OriginalFile => Some(CopyOfFile),
            OriginalAnonymous => Some(CopyOfAnonymous),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn is_anonymous(self) -> bool {
        !matches!(self, PrivateFile | SharedFile | OriginalFile)
    }

    #[inline(always)]
    pub fn is_shared(self) -> bool {
        matches!(self, SharedFile | SharedAnonymous | OriginalFile | OriginalAnonymous)
    }

    #[inline(always)]
    pub fn is_original(self) -> bool {
        matches!(self, OriginalFile | OriginalAnonymous)
    }

    #[inline(always)]
    pub fn is_copy(self) -> bool {
        matches!(self, CopyOfFile | CopyOfAnonymous)
    }
}
