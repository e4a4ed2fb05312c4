//! Judges the suspects, repairs them, and looks again wherever something moved.
//! Repairs uncover the next layer of a cluster, and let a pixel that was wrongly doubted come back.

use super::features::{Case, Evidence, WIDTH};
use super::fit::Fit;
use super::judge::Ruling;
use super::perceptron::{Judge, PANEL, Row};
use super::reader::Scene;
use super::screen::{Screening, find};
use super::sheet::Sheet;
use super::stencil::{NEAR, RING};
use super::survey::Survey;
use super::weights::Weights;
use crate::engine::simd::*;
use crate::engine::{Buffer, Planes};

/// Suspects are described and judged so many at a time.
const BATCH: usize = 4 * PANEL;
/// A change of so many spreads has the neighbours looked at again.
const STIR: f32 = 0.5;
/// Gaps are judged so many samples deep.
const GAP_DEPTH: u8 = 2;
/// The verdict, until there is one, on a sample whose very value is suspect.
const ACCUSED: f32 = -1.0;
/// The bits of a pixel's state.
const JUDGED: u8 = 1;
const CALLED: u8 = 2;

/// The first suspects are the top scores: a share of all pixels, more for each hit expected, and all over a bar.
#[derive(Clone, Copy)]
struct Effort {
    rounds: usize,
    least_share: f32,
    suspects_per_hit: f32,
    highest_bar: f32,
}

const THOROUGH: Effort = Effort { rounds: 8, least_share: 0.003, suspects_per_hit: 1.6, highest_bar: 2.75 };
const FAST: Effort = Effort { rounds: 4, least_share: 0.001, suspects_per_hit: 1.0, highest_bar: 3.25 };

/// The best guess at each sample, and the probability that what was seen there is a hit.
pub struct Belief {
    pub value: Planes<f32>,
    pub verdict: Planes<f32>,
}

/// All that is the same for every tile of a frame.
pub struct Court<'a> {
    pub survey: &'a Survey,
    /// The judge of the first round, and the one that has a fit in the later rounds, if they are to.
    pub first: Judge,
    pub later: Option<Judge>,
    pub rounds: usize,
    /// Suspects are the pixels whose score is over the bar, and those with an accused value.
    pub bar: f32,
    pub accused: Vec<f32>,
}

/// Is shown each suspect: the round, its place, and the fields of its case followed by its features.
pub type Witness<'a> = &'a mut dyn FnMut(usize, usize, &[&[f32]]);

struct Outcome<const C: usize> {
    at: usize,
    spread: f32,
    ruling: Ruling<C>,
}

impl<'a> Court<'a> {
    pub fn new(weights: &Weights, survey: &'a Survey, scene: Scene, is_thorough: bool) -> Self {
        let reading = weights.reading(survey, scene);
        let accused = survey.telling().into_iter().zip(reading.telling).filter(|&(_, hit)| hit > 0.5);
        let effort = if is_thorough { THOROUGH } else { FAST };
        // Hits that add to the scene are often faint, and so lie among more suspects.
        let share =
            effort.least_share + effort.suspects_per_hit * reading.density * (1.0 + 4.0 * reading.kinds[2]);
        Self {
            survey,
            first: weights.judge(survey, scene, false),
            later: is_thorough.then(|| weights.judge(survey, scene, true)),
            rounds: effort.rounds,
            bar: survey.score_of_top(share).min(effort.highest_bar),
            accused: accused.map(|(value, _)| value).collect(),
        }
    }

    /// The belief after the last round, and the pixels that were judged.
    pub fn run(&self, sheet: &Sheet, witness: Option<Witness>) -> (Belief, Vec<usize>) {
        match sheet.seen.count {
            1 => self.sit::<1>(sheet, witness),
            3 => self.sit::<3>(sheet, witness),
            count => unreachable!("channels come singly or by threes, not by {count}"),
        }
    }

    fn sit<const C: usize>(&self, sheet: &Sheet, mut witness: Option<Witness>) -> (Belief, Vec<usize>) {
        let among = sheet.grid.span_with(sheet.stencil.margin());
        let (mut screening, suspects) = Screening::<C>::new(sheet, among, self.bar);
        let mut belief = Belief { value: sheet.seen.clone(), verdict: sheet.seen.alike() };
        belief.verdict.all.fill(0.0);
        let mut docket = Docket::new(sheet);
        suspects.into_iter().chain(self.accuse(sheet, &mut belief)).for_each(|at| docket.call(at));
        let mut bench = Bench::new(sheet, self.later.is_some());
        let mut judged = Vec::new();
        for round in 0..self.rounds {
            let suspects = docket.take(&mut judged);
            if suspects.is_empty() {
                break;
            }
            let (survey, is_first) = (self.survey, round == 0);
            let evidence = Evidence { sheet, screen: &screening.screen, belief: &belief, survey, is_first };
            let outcomes = self.hear(&evidence, round, &suspects, &mut bench, &mut witness);
            let [changed, moved] = belief.take_in(sheet, &outcomes);
            if round + 1 < self.rounds {
                screening.renew(sheet, &belief.value, &changed);
                let evidence =
                    Evidence { sheet, screen: &screening.screen, belief: &belief, survey, is_first };
                self.recall(&evidence, &outcomes, &moved, &mut docket);
            }
        }
        (belief, judged)
    }

    /// Gives gaps and accused values their first verdicts, and returns those that are suspects.
    fn accuse(&self, sheet: &Sheet, belief: &mut Belief) -> Vec<usize> {
        let mut suspects = Vec::new();
        for c in 0..sheet.seen.count {
            let (seen, verdicts) = (&sheet.seen[c], &mut belief.verdict[c]);
            for &value in &self.accused {
                let first = suspects.len();
                find(seen, sheet.grid.loaded(), value, &mut suspects);
                suspects[first..].iter().for_each(|&at| verdicts[at] = ACCUSED);
            }
            if let Some(depths) = sheet.depths.as_ref().map(|depths| &depths[c]) {
                for at in sheet.grid.loaded().filter(|&at| depths[at] > 0) {
                    verdicts[at] = 1.0;
                    suspects.extend((depths[at] <= GAP_DEPTH).then_some(at));
                }
            }
        }
        suspects
    }

    fn hear<const C: usize>(
        &self,
        evidence: &Evidence<C>,
        round: usize,
        suspects: &[usize],
        bench: &mut Bench<C>,
        witness: &mut Option<Witness>,
    ) -> Vec<Outcome<C>> {
        let belief = evidence.belief;
        let later = self.later.as_ref().filter(|_| round > 0);
        let (rows, answers): (&mut [Row], _) = bench.rows.as_chunks_mut().0.split_at_mut(BATCH);
        let mut outcomes = Vec::with_capacity(suspects.len());
        let mut cases = Vec::with_capacity(BATCH);
        for batch in suspects.chunks(BATCH) {
            cases.clear();
            for (&at, row) in batch.iter().zip(rows.iter_mut()) {
                let forecast = match &mut bench.fit {
                    Some(fit) if round > 0 => fit.forecast(&belief.value, &belief.verdict, f32::abs, at),
                    _ => evidence.plain_forecast(at),
                };
                let case = dispatch!(simd => evidence.describe(simd, at, &forecast, row));
                if let Some(witness) = witness {
                    let Case { base, spread, near, seen, forecast, ground, crest, slopes, .. } = &case;
                    let features = &row[..Evidence::<C>::FEATURES];
                    witness(
                        round,
                        at,
                        &[
                            &[*spread],
                            base,
                            near.as_flattened(),
                            seen,
                            forecast,
                            ground,
                            crest,
                            slopes.as_flattened(),
                            features,
                        ],
                    );
                }
                cases.push(case);
            }
            let count = batch.len().next_multiple_of(PANEL);
            let answers = later.unwrap_or(&self.first).answer(&rows[..count], answers);
            for ((&at, case), answer) in batch.iter().zip(&cases).zip(answers) {
                outcomes.push(Outcome { at, spread: case.spread, ruling: case.ruling(answer) });
            }
        }
        outcomes
    }

    /// Calls the suspects of the next round.
    fn recall<const C: usize>(
        &self,
        evidence: &Evidence<C>,
        outcomes: &[Outcome<C>],
        moved: &[usize],
        docket: &mut Docket,
    ) {
        let disc = evidence.sheet.stencil.disc();
        let is_doubted = |at: usize| (0..C).any(|c| evidence.belief.verdict[c][at] > 0.0);
        for &Outcome { at, ref ruling, .. } in outcomes {
            // What the first judge doubts is heard again, with a fit.
            if evidence.is_first && self.later.is_some() && is_doubted(at) {
                docket.call(at);
            }
            for &offset in &disc[..if ruling.spreads { RING } else { 0 }] {
                if docket.states[at.wrapping_add_signed(offset)] & JUDGED == 0 {
                    docket.call(at.wrapping_add_signed(offset));
                }
            }
        }
        for at in
            moved.iter().flat_map(|at| disc[..NEAR].iter().map(|&offset| at.wrapping_add_signed(offset)))
        {
            if evidence.screen.score(at) > self.bar || (docket.states[at] == JUDGED && is_doubted(at)) {
                docket.call(at);
            }
        }
    }
}

impl Belief {
    /// Moves each sample towards its repair as far as it is doubted. Returns the pixels that changed, and those
    /// that moved far.
    fn take_in<const C: usize>(&mut self, sheet: &Sheet, outcomes: &[Outcome<C>]) -> [Vec<usize>; 2] {
        let (mut changed, mut moved) = (Vec::new(), Vec::new());
        for &Outcome { at, spread, ref ruling } in outcomes {
            let mut change = 0.0f32;
            for c in 0..C {
                let hit = if sheet.is_gap(c, at) { 1.0 } else { ruling.hit[c] };
                let value = hit * ruling.value[c] + (1.0 - hit) * sheet.seen[c][at];
                change = change.max((value - self.value[c][at]).abs());
                (self.value[c][at], self.verdict[c][at]) = (value, hit);
            }
            changed.extend((change > 0.0).then_some(at));
            moved.extend((change > STIR * spread).then_some(at));
        }
        [changed, moved]
    }
}

/// Scratch for the hearings of a tile.
struct Bench<const C: usize> {
    /// The features of a batch, and then the answers.
    rows: Buffer<f32>,
    fit: Option<Box<Fit<C>>>,
}

impl<const C: usize> Bench<C> {
    fn new(sheet: &Sheet, has_fit: bool) -> Self {
        let fit = (has_fit && !sheet.stencil.is_signal).then(|| Fit::new(sheet.grid.pitch));
        Self { rows: Buffer::filled(2 * BATCH * WIDTH, 0.0), fit }
    }
}

/// The pixels that are to be judged next.
struct Docket {
    called: Vec<usize>,
    states: Buffer<u8>,
}

impl Docket {
    fn new(sheet: &Sheet) -> Self {
        // Beyond the margin all count as called already, so that none ever is.
        let mut states = Buffer::filled(sheet.grid.len, CALLED);
        sheet.grid.widened(sheet.stencil.margin()).rows().for_each(|row| states[row].fill(0));
        Self { called: Vec::new(), states }
    }

    fn call(&mut self, at: usize) {
        if self.states[at] & CALLED == 0 {
            self.states[at] |= CALLED;
            self.called.push(at);
        }
    }

    /// Empties the docket, and adds those that come up for the first time to `judged`.
    fn take(&mut self, judged: &mut Vec<usize>) -> Vec<usize> {
        for &at in &self.called {
            judged.extend((self.states[at] & JUDGED == 0).then_some(at));
            self.states[at] = JUDGED;
        }
        std::mem::take(&mut self.called)
    }
}
