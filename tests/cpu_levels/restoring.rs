//! The kernels of `src/denoise`, `src/repair` and `src/series`.

use crate::check::{Check, ForVectorTypes, Output, Tolerance, same_at_every_level};
use crate::image::{Dtype, Image, Shape};
use std::sync::atomic::AtomicUsize;
use unspeck::denoise::{Options, Scene, Survey, Weights, denoise};
use unspeck::engine::{Error, Job};
use unspeck::repair::Repair;
use unspeck::series::{Comparison, Glance, Lasting, Review};

const GREY: Shape = [1, 24, 67, 1];
const COLOUR: Shape = [1, 18, 35, 3];
const SIGNAL: Shape = [1, 1, 1031, 1];

fn images(shapes: &[Shape], density: f64) -> impl Iterator<Item = Image> {
    shapes.iter().flat_map(move |&shape| Dtype::ALL.map(|dtype| Image::scene(dtype, shape, density, 0)))
}

fn takes_dense_path(job: &Job) -> Result<bool, Error> {
    let (survey, _) = Survey::of(&[job])?.expect("the frame has known samples");
    Ok(Weights::shipped(&survey).reading(&survey, Scene::Auto).is_dense(job.image.picture()))
}

fn check_denoise(image: &Image, is_dense: bool) {
    for is_thorough in [false, true] {
        let options = Options {
            scene: Scene::Auto,
            is_thorough,
            bright: true,
            dark: true,
            notices_mosaic: false,
            surveys: Vec::new(),
        };
        Check::within(Tolerance::Denoise, image).work(&format!("denoise, thorough {is_thorough}"), &|job| {
            assert_eq!(takes_dense_path(&job)?, is_dense, "the image is meant for the other path");
            denoise(&job, &options).map(drop)
        });
    }
}

#[test]
fn sparse_noise() {
    images(&[GREY, COLOUR, SIGNAL], 0.015).for_each(|image| check_denoise(&image, false));
}

#[test]
fn dense_noise() {
    images(&[GREY, [1, 35, 35, 3]], 0.5).for_each(|image| check_denoise(&image, true));
}

#[test]
fn repairs() {
    for (density, is_crowded) in [(0.05, false), (0.4, true)] {
        for image in images(&[GREY, COLOUR], density) {
            let marks = image.hits();
            let kernel = Repair::new(image.scaled(100.0), image.scaled(1.0), image.channels(), is_crowded);
            let check = Check { marks: Some(&marks), ..Check::within(Tolerance::Repair, &image) };
            check.kernel(&format!("repair, crowded {is_crowded}"), &kernel);
        }
    }
}

#[test]
fn comparisons() {
    for image in images(&[GREY, SIGNAL], 0.015) {
        let half_cleaned = Image::scene(image.dtype, image.shape, 0.008, 0);
        let frames = [1, 2].map(|seed| Image::scene(image.dtype, image.shape, 0.0, seed));
        let mut unused = frames.clone();
        let jobs =
            frames.iter().zip(&mut unused).map(|(frame, out)| Job::new(frame.array(), out.array_mut()));
        let neighbours: Vec<_> = [-1, 1].into_iter().zip(jobs).map(|(lag, job)| (lag, 1.0, job)).collect();
        for is_thorough in [false, true] {
            let soft_hits = AtomicUsize::new(0);
            let review = Review {
                scene: Scene::Auto,
                is_thorough,
                bright: true,
                dark: true,
                is_sure: true,
                soft_hits,
            };
            let kernel = Comparison {
                lenient: None,
                neighbours: &neighbours,
                picture: image.picture(),
                review: &review,
            };
            let check = Check { guide: Some(&half_cleaned), ..Check::within(Tolerance::Denoise, &image) };
            check.kernel(&format!("comparison, thorough {is_thorough}"), &kernel);
        }
    }
}

#[test]
fn glances() {
    for image in images(&[[1, 50, 83, 1]], 0.3) {
        let (slopes, points) = same_at_every_level("glance", || {
            let glance =
                Glance { sites: [vec![0, 30], vec![5, 60]], most_points: 32, seen: Default::default() };
            let mut unused = image.clone();
            Job::new(image.array(), unused.array_mut()).run(&ForVectorTypes(&glance)).unwrap();
            let seen = glance.seen.into_inner().unwrap();
            (seen.slopes, seen.points)
        });
        assert!(slopes[0] != slopes[3] && !points.is_empty());
    }
}

#[test]
fn lasting_faults() {
    for image in images(&[GREY, SIGNAL], 0.015) {
        Check { output: Output::Mask, ..Check::within(Tolerance::Denoise, &image) }
            .kernel("lasting", &Lasting);
    }
}
