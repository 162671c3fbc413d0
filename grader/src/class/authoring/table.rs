//! What a new criterion or question starts as, for each quantity.

use crate::base::quantity::Quantity::{self, *};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Limit {
    /// It can only be asked.
    NoCriterion,
    YesOrNo,
    Personal,
    AtLeast(f64),
    AtMost(f64),
}
use Limit::{AtLeast, AtMost, NoCriterion, Personal, YesOrNo};

/// A quantity, its limit as a criterion, and its prompt as a question.
#[rustfmt::skip]
pub(super) const STARTS: &[(Quantity, Limit, &str)] = &[
    (RotorA, NoCriterion, "What is your coefficient $a$?"),
    (RotorB, NoCriterion, "What is your coefficient $b$?"),
    (RotorC, NoCriterion, "What is your coefficient $c$?"),
    (RotorDamping, NoCriterion, "What is the damping ratio of your rotor?"),
    (RotorBandwidthRadS, NoCriterion, "What is the bandwidth of your rotor?"),
    (RotorLagDeg, NoCriterion, "By how many degrees does your rotor lag a sine of [[at]] rad/s?"),
    (RotorRampLagS, NoCriterion, "Once your rotor has settled, by how long does it trail a ramp?"),
    (InnerLoopPoleRadS, NoCriterion, "Where is the unstable pole of your inner loop?"),
    (ControllabilityRank, NoCriterion, "What is the rank of your controllability matrix?"),
    (Stable, YesOrNo, ""),
    (UnstablePoles, AtMost(0.0), "How many of your closed-loop poles are unstable?"),
    (Encirclements, Personal, "How many times does your Nyquist curve go round $-1$ anticlockwise? Count a clockwise turn as negative."),
    (CrossoverRadS, Personal, "What is the highest crossover frequency of your loop?"),
    (PhaseMarginDeg, AtLeast(45.0), "What is the phase margin of your loop?"),
    (GainMarginDb, AtLeast(6.0), "What is the gain margin of your loop, in the nearer direction?"),
    (PendulumCrossoverRadS, Personal, "What is the highest crossover frequency of your pendulum loop?"),
    (PendulumPhaseMarginDeg, AtLeast(45.0), "What is the phase margin of your pendulum loop?"),
    (Ms, AtMost(2.0), "What is the peak $M_s$ of the sensitivity of your loop?"),
    (Mt, AtMost(1.5), "What is the peak $M_t$ of the complementary sensitivity of your loop?"),
    (Mns, Personal, "What is the peak $M_{ns}$ of the noise sensitivity, from 0.01 to 1000 rad/s?"),
    (OvershootPercent, AtMost(20.0), "What is the overshoot of the rotor in your linear model?"),
    (RiseTimeS, AtMost(1.0), "What is the 10% to 90% rise time of the rotor in your linear model?"),
    (PeakTimeS, Personal, "When does the step response of the rotor peak in your linear model?"),
    (SettlingTimeS, AtMost(5.0), "What is the settling time of the rotor in your linear model?"),
    (EquivalentDamping, Personal, "What damping ratio would give a second-order system the overshoot of your linear model?"),
    (EquivalentFrequencyRadS, Personal, "What natural frequency would give a second-order system the overshoot and peak time of your linear model?"),
    (SlowPole, NoCriterion, "Where is your slowest closed-loop pole? It may be real or one of a pair."),
    (SlowPoleRadS, Personal, "How far from the origin is your slowest closed-loop pole?"),
    (FastPole, NoCriterion, "Where is your least damped pair of pendulum poles?"),
    (FastPoleRadS, Personal, "What is the natural frequency of your least damped pendulum poles?"),
    (FastDamping, Personal, "What is the damping ratio of your least damped pendulum poles?"),
    (RunawayPoleRadS, Personal, "What is the largest real part among your closed-loop poles?"),
    (ReferenceGain, Personal, "What reference gain $N$ makes your rotor settle on the reference?"),
    (LqrErrorPercent, AtMost(2.0), ""),
    (MeasuredOvershootPercent, AtMost(30.0), "What is the overshoot of the average step in your run?"),
    (MeasuredDelayS, AtMost(1.5), "How long does the average step in your run take to get half way?"),
    (MeasuredErrorPercent, AtMost(15.0), "By what percentage does the last fifth of your average step miss the reference?"),
    (MeasuredSwingDeg, AtMost(5.0), "What is the largest swing of the pendulum in your run, after averaging any repeats?"),
    (MeasuredRecoveryS, AtMost(1.0), "How long after the average impulse does your pendulum stay within 35% of its largest swing?"),
    (MeasuredTravelDeg, AtMost(90.0), "What is the largest angle of the rotor in your run?"),
    (MeasuredDurationS, AtLeast(60.0), "For how long was your run under control?"),
    (AgreementPercent, AtLeast(85.0), ""),
    (CorrelationPercent, AtLeast(99.0), "What is the correlation of your rotor's motion with a fitted second-order model, in per cent?"),
    (KitOmegaRadS, AtLeast(5.0), "What is the natural frequency of your pendulum?"),
    (KitQ, AtLeast(3.0), "What is the quality factor of your pendulum, in its first free swing?"),
    (KitCoupling, AtLeast(0.4), "What is the coupling of your kit?"),
    (KitDecayS, NoCriterion, "By your model, how long does a free swing take to fall to [[at]]% of its size?"),
    (KitGain, NoCriterion, "What is the gain of your model of the pendulum at [[at]] rad/s?"),
    (MeasuredSpreadDeg, AtMost(2.0), "What is the standard deviation of the pendulum's angle over all your rows?"),
    (MeasuredLateGain, AtMost(0.6), "Over the second half of your rows, what is the standard deviation of the rotor's angle divided by that of the command?"),
    (ManualRotorErrorDeg, AtMost(10.0), "Drive the manual's rotor model with your logged command. What is the standard deviation of its error?"),
    (NominalKitErrorDeg, AtMost(3.0), "Drive the nominal pendulum model with your logged rotor angle. What is the standard deviation of its error?"),
];
