//! Undo and redo. A step is all that the editor changes in one gesture.

use std::collections::VecDeque;

use panoply_dsp::wfs::Point;
use panoply_engine::{Checkpoint, Listen};
use panoply_remote::{Remote, SourceSwitch};

/// So many steps can be undone.
const MAX_STEPS: usize = 200;

/// Something as it was before a step, and after it.
#[derive(Clone, Copy)]
pub(crate) struct Changed<T> {
    pub(crate) before: T,
    pub(crate) after: T,
}

impl<T> Changed<T> {
    fn reverse(&mut self) {
        std::mem::swap(&mut self.before, &mut self.after);
    }
}

/// What is asked of other instances in the link.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Request {
    Move { member: u64, source: usize, to: Point },
    Switch { member: u64, source: usize, switch: SourceSwitch, is_on: bool },
    Listen(Listen),
}

impl Request {
    pub(crate) fn send(self, remote: &Remote) {
        match self {
            Self::Move { member, source, to } => remote.move_source(member, source, to),
            Self::Switch { member, source, switch, is_on } => {
                remote.switch_source(member, source, switch, is_on)
            }
            Self::Listen(listen) => remote.switch_link_to(listen),
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Step {
    /// Each parameter's index, and its values.
    pub(crate) parameters: Vec<(usize, Changed<f64>)>,
    pub(crate) instance: Option<Changed<Checkpoint>>,
    pub(crate) requests: Vec<Changed<Request>>,
}

impl Step {
    pub(crate) fn record_parameter(&mut self, index: usize, change: Changed<f64>) {
        match self.parameters.iter_mut().find(|(known, _)| *known == index) {
            Some((_, earlier)) => earlier.after = change.after,
            None => self.parameters.push((index, change)),
        }
    }

    pub(crate) fn record_instance(&mut self, change: Changed<Checkpoint>) {
        match &mut self.instance {
            Some(earlier) => earlier.after = change.after,
            None => self.instance = Some(change),
        }
    }

    /// The moves of one drag count as one.
    pub(crate) fn record_request(&mut self, change: Changed<Request>) {
        match self.requests.last_mut() {
            Some(Changed { after: after @ Request::Move { .. }, .. })
                if matches!(change.after, Request::Move { .. }) =>
            {
                *after = change.after;
            }
            _ => self.requests.push(change),
        }
    }

    fn is_empty(&self) -> bool {
        self.parameters.iter().all(|(_, change)| change.before == change.after)
            && self.instance.as_ref().is_none_or(|change| change.before.is_same_as(&change.after))
            && self.requests.iter().all(|change| change.before == change.after)
    }

    fn reversed(mut self) -> Self {
        self.parameters.iter_mut().for_each(|(_, change)| change.reverse());
        self.requests.iter_mut().for_each(Changed::reverse);
        if let Some(change) = &mut self.instance {
            change.reverse();
        }
        self
    }
}

#[derive(Default)]
pub(crate) struct History {
    /// The step that the user is in the middle of.
    pub(crate) open: Step,
    done: VecDeque<Step>,
    undone: Vec<Step>,
}

impl History {
    pub(crate) fn close_step(&mut self) {
        let step = std::mem::take(&mut self.open);
        if step.is_empty() {
            return;
        }
        if self.done.len() == MAX_STEPS {
            self.done.pop_front();
        }
        self.done.push_back(step);
        self.undone.clear();
    }

    pub(crate) fn can_undo(&self) -> bool {
        !self.done.is_empty() || !self.open.is_empty()
    }

    pub(crate) fn can_redo(&self) -> bool {
        !self.undone.is_empty() && self.open.is_empty()
    }

    /// The step that takes the last one back.
    pub(crate) fn undo(&mut self) -> Option<Step> {
        self.close_step();
        let step = self.done.pop_back()?;
        self.undone.push(step.clone());
        Some(step.reversed())
    }

    /// The step that was last taken back.
    pub(crate) fn redo(&mut self) -> Option<Step> {
        self.close_step();
        let step = self.undone.pop()?;
        self.done.push_back(step.clone());
        Some(step)
    }
}
