//! A hash that is the same on every platform and in every release: 64-bit FNV-1a.

pub(crate) struct Fingerprint(u64);

impl Fingerprint {
    pub fn new() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }

    pub fn integer(&mut self, value: i64) {
        self.bytes(&value.to_le_bytes());
    }

    pub fn text(&mut self, text: &str) {
        self.integer(text.len() as i64);
        self.bytes(text.as_bytes());
    }

    pub fn finish(&self) -> u64 {
        self.0
    }
}
