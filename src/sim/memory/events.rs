//! What memory tells the event log.

use super::state::{Cx, Memory};
use crate::{
    sim::{
        ids::{FrameId, Id, ObjectId, ProcessSlot},
        meter::{Event, Kind, Taker},
    },
    units::PageId,
};

impl Memory<'_> {
    /// Names the page's frame, if it has one.
    #[inline(always)]
    pub(super) fn note(&self, event: Kind, object: ObjectId, page: PageId, cx: &mut Cx) {
        if cx.meter.is_logging() {
            self.log(event, object, page, self.frame_at(object, page), cx);
        }
    }

    /// Names the page that the frame holds.
    #[inline(always)]
    pub(super) fn note_frame(&self, event: Kind, frame: FrameId, cx: &mut Cx) {
        if cx.meter.is_logging() {
            self.log_frame(event, frame, None, cx);
        }
    }

    #[inline(always)]
    pub(super) fn note_free(&self, frame: FrameId, cx: &mut Cx) {
        if cx.meter.is_logging() {
            cx.meter.log(Event { frame: Some(frame.0), ..Event::new(cx.now, Kind::Free, None) });
        }
    }

    #[inline(always)]
    pub(super) fn taker(&self, who: ProcessSlot) -> Taker {
        Taker::Process(self.objects[who.object()].serial)
    }

    #[cold]
    pub(super) fn log_frame(&self, event: Kind, frame: FrameId, taker: Option<Taker>, cx: &mut Cx) {
        let entry = &self.frames[frame];
        let event = self.event(event, entry.object, entry.page, cx);
        cx.meter.log(Event { frame: Some(frame.0), taker, ..event });
    }

    #[cold]
    pub(super) fn log(
        &self,
        event: Kind,
        object: ObjectId,
        page: PageId,
        frame: Option<FrameId>,
        cx: &mut Cx,
    ) {
        let event = self.event(event, object, page, cx);
        cx.meter.log(Event { frame: frame.map(|frame| frame.0), ..event });
    }

    fn event(&self, event: Kind, object: ObjectId, page: PageId, cx: &Cx) -> Event {
        self.objects[object].event(event, page, object.index() >= self.clients.len(), cx.now)
    }
}
