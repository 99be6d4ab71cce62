//! The records of `shaders/walk/records.wgsl`, which says what each field means.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

pub const WGSL: &str = include_str!("../../shaders/walk/records.wgsl");

/// Declares each record, and a test that WGSL lays it out alike.
macro_rules! records {
    ($(struct $name:ident { $($field:ident: $kind:ty,)* })*) => {
        $(
            #[repr(C)]
            #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
            pub struct $name { $(pub $field: $kind,)* }
        )*

        #[test]
        fn the_shaders_lay_every_record_out_as_rust_does() {
            let rust = [$((
                stringify!($name),
                size_of::<$name>(),
                vec![$((stringify!($field), std::mem::offset_of!($name, $field)),)*],
            ),)*];
            let module = wgpu::naga::front::wgsl::parse_str(WGSL).unwrap();
            let mut wgsl = Vec::new();
            for (_, kind) in module.types.iter() {
                if let wgpu::naga::TypeInner::Struct { members, span } = &kind.inner {
                    let fields = members.iter().map(|m| (m.name.as_deref().unwrap(), m.offset as usize));
                    wgsl.push((kind.name.as_deref().unwrap(), *span as usize, fields.collect::<Vec<_>>()));
                }
            }
            assert_eq!(rust.len(), wgsl.len());
            for mut record in rust {
                record.2.retain(|field| field.0 != "padding");
                assert!(wgsl.contains(&record), "{record:?} is not among {wgsl:?}");
            }
        }
    };
}

records! {
    struct Task {
        start: Vec3,
        walks: u32,
        generator: [u32; 2],
        first_walk: u32,
        clearance: f32,
        epsilon: f32,
        padding: [u32; 3],
    }

    struct Score {
        finished: u32,
        mean: f32,
        deviations: f32,
        steps: u32,
        cut_short: u32,
        leaked: u32,
        escaped: u32,
        forced_steps: u32,
        fault: u32,
    }

    struct Search {
        point: Vec3,
        squared_distance: f32,
        primitive: u32,
        cursor: u32,
        padding: [u32; 2],
    }

    struct Ball {
        centre: Vec3,
        radius: f32,
    }

    struct FirstStep {
        direction: Vec3,
        radius: f32,
    }

    struct Star {
        footing: [f32; 4],
        direction: Vec3,
        radius: f32,
        weight: f32,
        face: u32,
        absorption: f32,
        most_local_time: f32,
        cursor: u32,
        hit_face: u32,
        hit_distance: f32,
        visits: u32,
    }

    struct Walk {
        position: Vec3,
        radius: f32,
        generator: [u32; 2],
        sum: f32,
        steps: u32,
        search: Search,
        star: Star,
        first_step: FirstStep,
        picked_ball: Ball,
        stopped_at: Vec3,
        squared_radii: f32,
        fault_place: Vec3,
        recorded_steps: u32,
        stopped_weight: f32,
        handed_weight: f32,
        station_cell: u32,
        task_in_hand: u32,
    }

    struct WalkEnd {
        point: Vec3,
        estimate: f32,
    }

    struct Arrival {
        point: Vec3,
        weight: f32,
        cell: u32,
        padding: [u32; 3],
    }

    struct SourceSample {
        point: Vec3,
        weight: f32,
    }

    struct WallSample {
        point: Vec3,
        weight: f32,
        normal: Vec3,
        absorption: f32,
        inflow: f32,
        visits: u32,
        padding: [u32; 2],
    }

    struct StepRecord {
        centre: Vec3,
        radius: f32,
        direction: Vec3,
        source_term: f32,
        source_offset: Vec3,
        sum: f32,
    }

    struct Sharers {
        x: [f32; 4],
        y: [f32; 4],
        z: [f32; 4],
        slope: Vec3,
        first_walk: u32,
        walks: u32,
        padding: [u32; 3],
    }

    struct Shares {
        mean: [f32; 4],
        deviations: [f32; 4],
    }

    struct Options {
        min_radius: f32,
        cache_steps: u32,
        wall_samples: u32,
        sketched_faces: u32,
        max_radius: f32,
        padding: [u32; 3],
    }
}

pub const FAULT_BOUNDARY: u32 = 1;
pub const FAULT_SOURCE: u32 = 2;
pub const FAULT_ABSORPTION: u32 = 4;
