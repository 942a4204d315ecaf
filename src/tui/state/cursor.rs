//! The selected line of a list, and how far the list is scrolled.

use std::ops::Range;

use super::keys::Motion;

/// The lines of a list that are in sight.
#[derive(Debug, Default)]
pub struct Scroll {
    pub top: usize,
    /// How many fitted when it was last drawn.
    pub page: usize,
}

impl Scroll {
    /// Scrolls no more than it takes to show line `index` of `length` in `height` lines.
    pub fn reveal(&mut self, index: usize, length: usize, height: usize) -> Range<usize> {
        self.page = height;
        self.top = self.top.min(index).max((index + 1).saturating_sub(height)).min(length.saturating_sub(height));
        self.top..length.min(self.top + height)
    }
}

/// A list whose selection stays on its item while others come and go.
#[derive(Debug)]
pub struct Cursor<K> {
    pub keys: Vec<K>,
    pub index: usize,
    pub scroll: Scroll,
}

impl<K> Default for Cursor<K> {
    fn default() -> Self {
        Self { keys: Vec::new(), index: 0, scroll: Scroll::default() }
    }
}

impl<K: PartialEq> Cursor<K> {
    /// A selection at the top stays at the top.
    pub fn renew(&mut self, keys: Vec<K>) {
        let kept = self.selected().filter(|_| self.index > 0).and_then(|key| keys.iter().position(|new| new == key));
        self.index = kept.unwrap_or(self.index).min(keys.len().saturating_sub(1));
        self.keys = keys;
    }

    pub fn selected(&self) -> Option<&K> {
        self.keys.get(self.index)
    }

    pub fn go(&mut self, motion: Motion) {
        self.index = motion.from(self.index, self.keys.len(), self.scroll.page);
    }

    /// Selects what is on line `line` of the pane.
    pub fn click(&mut self, line: usize) {
        if self.scroll.top + line < self.keys.len() {
            self.index = self.scroll.top + line;
        }
    }

    pub fn window(&mut self, height: u16) -> Range<usize> {
        self.scroll.reveal(self.index, self.keys.len(), height.into())
    }
}
