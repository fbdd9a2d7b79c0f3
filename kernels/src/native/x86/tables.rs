//! Tables of bytes and of doubles.

use iced_x86::Code::{self, *};
use iced_x86::Register;

use super::assembler::{Arg, indexed};
use super::lower::{BYTES_TO_HALVES, OR, XOR};
use super::{Lowering, SPARE};
use crate::graph::ByteSet;
use crate::program::form::{ByteMap, Operand};

/// It looks up the low four bits of each byte, and gives 0 for a negative one.
const SHUFFLE: (Code, Code) = (VEX_Vpshufb_ymm_ymm_ymmm256, EVEX_Vpshufb_zmm_k1z_zmm_zmmm512);

impl Lowering<'_> {
    pub(super) fn lookup(&mut self, map: &ByteMap, to: Operand, bytes: Operand) {
        // A shuffle gives 0 outside its row, so rows hold how their entries differ from the usual one.
        let (bytes, result, usual) = (self.arg(bytes), self.result(to), map.entries[0x80]);
        let rows = map.entries.map(|entry| entry ^ usual);
        let rows = Vec::from_iter(
            (0..=0xf0).step_by(16).zip(rows.chunks(16)).filter(|row| row.1 != [0; 16]),
        );
        if self.target.permutes_bytes && !ByteMap::is_short(map.cared) {
            self.permute(map, result, bytes);
            return self.settle(to, result);
        }
        let mut found = self.vector(0);
        if ByteMap::is_short(map.cared) || rows.is_empty() {
            let row = self.constant(rows.first().map_or(&[0; 16], |row| row.1));
            let row = self.loaded(row, 1);
            found = result;
            self.emit_either(SHUFFLE, &[found.into(), row.into(), bytes]);
        } else {
            for (place, &(first, row)) in rows.iter().enumerate() {
                let (first, past, row) =
                    (self.constant(&[first]), self.constant(&[0x70]), self.constant(row));
                let (first, index) = (self.loaded(first, 1), self.vector(1).into());
                // The bytes of other rows become negative.
                self.emit_either(XOR, &[index, first.into(), bytes]);
                self.emit_either(
                    (VEX_Vpaddusb_ymm_ymm_ymmm256, EVEX_Vpaddusb_zmm_k1z_zmm_zmmm512),
                    &[index, index, past],
                );
                let row = self.loaded(row, 2);
                self.emit_either(
                    SHUFFLE,
                    &[if place == 0 { found.into() } else { index }, row.into(), index],
                );
                if place > 0 {
                    self.emit_either(OR, &[found.into(), found.into(), index]);
                }
            }
        }
        if usual != 0 {
            let usual = self.constant(&[usual]);
            self.emit_either(XOR, &[result.into(), found.into(), usual]);
            found = result;
        }
        self.settle(to, found);
    }

    /// Looks each half of the table up, and chooses by the sign.
    fn permute(&mut self, map: &ByteMap, result: Register, bytes: Arg) {
        let bytes = self.loaded(bytes, 2).into();
        let mut halves = [bytes; 2];
        for (half, entries) in map.entries.chunks(128).enumerate() {
            let (found, (low, high)) = (self.vector(half as u8), entries.split_at(64));
            let is_cared = |place: usize| map.cared.contains((half * 128 + place) as i8);
            halves[half] = found.into();
            if entries.iter().all(|&entry| entry == entries[0]) {
                halves[half] = self.constant(&entries[..1]);
            } else if (64..128).any(is_cared) {
                let (low, high) = (self.constant(low), self.constant(high));
                self.load(found, low);
                self.emit(EVEX_Vpermt2b_zmm_k1z_zmm_zmmm512, &[found.into(), bytes, high]);
            } else {
                let low = self.constant(low);
                self.emit(EVEX_Vpermb_zmm_k1z_zmm_zmmm512, &[found.into(), bytes, low]);
            }
        }
        self.emit(EVEX_Vpmovb2m_kr_zmm, &[Register::K1.into(), bytes]);
        let args = [result.into(), self.loaded(halves[0], 0).into(), halves[1]];
        self.assembler.emit_masked(EVEX_Vpblendmb_zmm_k1z_zmm_zmmm512, Register::K1, false, &args);
    }

    pub(super) fn decode(
        &mut self,
        table: &[f64; 256],
        possible: ByteSet,
        to: Operand,
        bytes: Operand,
    ) {
        let (bytes, result, index) = (self.narrow_arg(bytes), self.result(to), self.vector(1));
        if self.target.is_wide && ByteMap::is_short(possible) && !possible.contains(15) {
            // Two vectors hold the table, with the entry for -128 in their last lane.
            let entries: [f64; 16] =
                std::array::from_fn(|place| table[if place == 15 { 0x80 } else { place }]);
            let [low, high] = [&entries[..8], &entries[8..]]
                .map(|half| self.constant(bytemuck::cast_slice(half)));
            let last = self.constant(&15u64.to_le_bytes());
            self.emit(EVEX_Vpmovzxbq_zmm_k1z_xmmm64, &[index.into(), bytes]);
            self.emit(EVEX_Vpminuq_zmm_k1z_zmm_zmmm512b64, &[index.into(), index.into(), last]);
            self.load(result, low);
            self.emit(EVEX_Vpermt2pd_zmm_k1z_zmm_zmmm512b64, &[result.into(), index.into(), high]);
            return self.settle(to, result);
        }
        let (table, index) = (self.assembler.constant(bytemuck::bytes_of(table)), self.half(index));
        self.emit(Lea_r64_m, &[SPARE.into(), table]);
        self.emit_either(BYTES_TO_HALVES, &[index.into(), bytes]);
        // A gather keeps the lanes that its mask leaves out, so it would wait for their old values.
        self.emit_either(XOR, &[result.into(); 3]);
        let args = [result.into(), indexed(SPARE, index, 8, 0)];
        if self.target.is_wide {
            self.emit(
                VEX_Kxnorb_kr_kr_kr,
                &[Register::K1.into(), Register::K0.into(), Register::K0.into()],
            );
            self.assembler.emit_masked(EVEX_Vgatherdpd_zmm_k1_vm32y, Register::K1, false, &args);
        } else {
            let all = self.vector(2).into();
            self.emit(VEX_Vpcmpeqb_ymm_ymm_ymmm256, &[all; 3]);
            self.emit(VEX_Vgatherdpd_ymm_vm32x_ymm, &[args[0], args[1], all]);
        }
        self.settle(to, result);
    }
}
