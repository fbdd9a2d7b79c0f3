//! The rows of `--measures`: a run's measures at each multiple of an interval.

use super::Monitor;
use super::measures::Sampler;
use crate::engine::Sampling;
use crate::output::{Bookmark, Interval, OutputError, OutputFile, push_curve_row};
use crate::{Error, Simulation, Time, Value};

/// What a checkpoint calls the file.
pub(super) const KIND: &str = "measures";
/// The engine takes at most so many samples ahead of the rows.
const MOST_SAMPLES: u64 = 1024;
const BUFFER_BYTES: usize = 1 << 16;

pub(super) struct Curves {
    every: Time,
    /// The number of the next row, which is that multiple of the interval.
    next: u64,
    /// The run's number, in an ensemble.
    run: Option<u32>,
    /// Rows that no file has taken yet.
    text: Vec<u8>,
    file: Option<OutputFile>,
    header: String,
}

/// What a bookmark holds. Through `postcard`, it is part of the checkpoint format.
type Memo = (String, Time, u64);

impl Curves {
    /// Its rows stay in memory.
    pub fn of_member(run: u32, every: Time) -> Curves {
        Curves {
            every,
            next: 0,
            run: Some(run),
            text: Vec::new(),
            file: None,
            header: String::new(),
        }
    }

    /// For a new file, with the rows after a time, or else from time 0.
    pub fn start(
        mut file: OutputFile,
        header: String,
        every: Time,
        after: Option<Time>,
    ) -> Result<Curves, OutputError> {
        file.write(header.as_bytes())?;
        let next = after.map_or(0, |time| time.as_micros() / every.as_micros() + 1);
        Ok(Curves::go_on(file, header, every, next))
    }

    pub fn go_on(file: OutputFile, header: String, every: Time, next: u64) -> Curves {
        Curves { every, next, run: None, text: Vec::new(), file: Some(file), header }
    }

    /// The number of the row after a bookmark, or why its file cannot be continued.
    pub fn next_row(memo: &[u8], header: &str, every: Time) -> Result<u64, &'static str> {
        match postcard::from_bytes::<Memo>(memo) {
            Ok(saved) if (saved.0.as_str(), saved.1) == (header, every) => Ok(saved.2),
            _ => Err("it has other measures, or another interval"),
        }
    }

    pub fn interval(&self) -> Interval {
        Interval(Some(self.every))
    }

    fn next_time(&self) -> Option<Time> {
        let micros = self.next.checked_mul(self.every.as_micros())?;
        (micros <= Time::MAX.as_micros()).then(|| Time::from_micros(micros))
    }

    /// Lets the engine pass the times of rows, up to `horizon`, where it can take their samples on
    /// its way.
    pub fn sampling(&self, sampler: &Sampler, pause: Time, horizon: Time) -> Sampling {
        let most =
            self.every.as_micros().saturating_mul(MOST_SAMPLES).saturating_add(pause.as_micros());
        let horizon = Time::from_micros(horizon.as_micros().min(most));
        Sampling { probes: sampler.probes().to_vec(), every: self.every, horizon }
    }

    /// Writes the rows of the samples that the engine took on its way.
    pub fn take_samples(
        &mut self,
        simulation: &mut Simulation,
        sampler: &mut Sampler,
    ) -> Result<(), Error> {
        for sample in simulation.take_samples() {
            while let Some(time) = self.next_time().filter(|&time| time < sample.end) {
                self.push(sampler, &sample.readings, time)?;
            }
        }
        Ok(())
    }

    /// Writes the rows for which the cells stay as they are. The run goes no further than `end`.
    /// Returns whether it wrote them all, and was not cancelled.
    pub fn look(
        &mut self,
        simulation: &mut Simulation,
        sampler: &mut Sampler,
        end: Time,
        monitor: &Monitor,
    ) -> Result<bool, Error> {
        let (now, due) = (simulation.time(), simulation.next_time());
        // Without a stop time, one row is enough for a state that lasts for ever.
        let last = if end == Time::MAX && due.is_none() { self.interval().end(now) } else { end };
        let (varies, mut kept) = (simulation.depend_on_time(sampler.probes()), None);
        while let Some(time) =
            self.next_time().filter(|&time| time <= last && due.is_none_or(|due| time < due))
        {
            if time > now && monitor.is_cancelled() {
                return Ok(false);
            }
            let readings = match kept.take().filter(|_| !varies) {
                Some(readings) => readings,
                None => simulation.probe(sampler.probes(), time)?,
            };
            self.push(sampler, kept.insert(readings), time)?;
        }
        Ok(true)
    }

    fn push(
        &mut self,
        sampler: &mut Sampler,
        readings: &[Value],
        time: Time,
    ) -> Result<(), OutputError> {
        push_curve_row(&mut self.text, self.run, time, &sampler.combine(readings, time));
        self.next += 1;
        let is_stream = self.file.as_ref().is_some_and(|file| !file.is_replaced());
        if self.text.len() >= BUFFER_BYTES || is_stream { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), OutputError> {
        let Some(file) = &mut self.file else { return Ok(()) };
        file.write(&std::mem::take(&mut self.text))
    }

    /// Syncs the file, and says how far it has come.
    pub fn bookmark(&mut self) -> Result<Option<Bookmark>, OutputError> {
        self.flush()?;
        let memo: Memo = (self.header.clone(), self.every, self.next);
        let memo = postcard::to_stdvec(&memo).expect("a Vec takes every write");
        self.file.as_mut().map_or(Ok(None), |file| file.bookmark(KIND, memo))
    }

    /// Writes what is left, and returns the file, which the caller finishes.
    pub fn close(mut self) -> Result<Option<OutputFile>, OutputError> {
        self.flush().map(|()| self.file)
    }

    pub fn into_rows(self) -> Vec<u8> {
        self.text
    }
}
