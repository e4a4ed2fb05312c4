//! Views of a part of a job, for work that treats each frame or group of channels in its own way.

use super::{Array, ArrayMut, Job};
use std::ops::Range;

impl<'a> Job<'a> {
    pub fn frame_count(&self) -> usize {
        self.image.frame_count()
    }

    /// Some channels of one frame. A frame of one column becomes one of one row.
    pub fn part(&self, frame: usize, channels: Range<usize>) -> Job<'_> {
        let view = |array: &Array<'a>| array.part(frame, channels.clone());
        Job {
            image: view(&self.image),
            guide: self.guide.as_ref().map(view),
            marks: self.marks.as_ref().map(view),
            out: ArrayMut(view(&self.out)),
            mask: self.mask.as_deref().map(view).map(ArrayMut),
            constant: self.constant.clone(),
            ..*self
        }
    }

    /// The same part of the inputs, to `look` at. The output may have any shape.
    pub fn part_to_read(&self, frame: usize, channels: Range<usize>) -> Job<'_> {
        Job {
            image: self.image.part(frame, channels.clone()),
            guide: None,
            marks: self.marks.as_ref().map(|marks| marks.part(frame, channels)),
            out: ArrayMut((*self.out).clone()),
            mask: None,
            constant: self.constant.clone(),
            ..*self
        }
    }
}
