//! The state machine of a process.

use crate::sim::answers::{Reason, Wait};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Running,
    Ready,
    /// For pages to be read.
    FaultWait,
    /// For a frame, for a victim to be written, or for writeback to catch up.
    FrameWait,
    /// A process starts here, until load control first admits it.
    Suspended,
    Sleeping,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Transition {
    Dispatch,
    Preempt,
    Block(Wait),
    /// The frames that it waited for are clean, and its reads have begun.
    StartReading,
    Unblock,
    Sleep,
    /// Its sleep is over, or load control has admitted it.
    Wake,
    Suspend,
}

impl State {
    /// `None` if the transition cannot happen in this state.
    #[inline(always)]
    pub fn after(self, transition: Transition) -> Option<Self> {
        use {State::*, Transition::*};
        Some(match (self, transition) {
            (Ready, Dispatch) => Running,
            (Running, Preempt) => Ready,
            (Running, Block(Wait { reason: Reason::Frame, .. })) => FrameWait,
            (Running, Block(Wait { reason: Reason::Read, .. })) => FaultWait,
            (FrameWait, StartReading) => FaultWait,
            (Running, Sleep) => Sleeping,
            (FaultWait | FrameWait, Unblock) => Ready,
            (Sleeping | Suspended, Wake) => Ready,
            (Running | Ready | Sleeping, Suspend) => Suspended,
            _ => return None,
        })
    }

    #[inline(always)]
    pub fn is_stalled(self) -> bool {
        matches!(self, Self::FaultWait | Self::FrameWait)
    }
}

#[cfg(test)]
mod tests {
    use super::{State::*, Transition::*, *};

    #[test]
    fn a_stalled_process_can_be_neither_suspended_nor_dispatched() {
        let block = Block(Wait { reason: Reason::Frame, is_refault: false });
        let life = [Wake, Dispatch, block, StartReading, Unblock, Dispatch, Sleep, Suspend];
        assert_eq!(life.into_iter().try_fold(Suspended, State::after), Some(Suspended));
        for stalled in [FaultWait, FrameWait] {
            assert_eq!([Suspend, Dispatch].map(|step| stalled.after(step)), [None, None]);
        }
    }
}
