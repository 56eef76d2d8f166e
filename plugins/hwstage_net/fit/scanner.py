"""What printing, copying and scanning do to a page."""

import cv2
import numpy as np

from hwstage_net.fit.layers import Bytes, Floats, Rng, log_uniform, smooth_noise


def worn(rng: Rng, layer: Floats, text_height: float) -> Floats:
    """Type with rough edges, filled counters or broken hairlines."""
    spread = cv2.GaussianBlur(layer, (0, 0), max(0.4, text_height * rng.uniform(0.015, 0.05)))
    grain = smooth_noise(rng, layer.shape, max(1.3, text_height * rng.uniform(0.06, 0.2)))
    pressure = 1 + rng.uniform(0, 0.2) * smooth_noise(rng, layer.shape, text_height) + rng.uniform(0, 0.25) * grain
    return np.clip((spread * pressure - rng.uniform(0.2, 0.5)) * rng.uniform(2, 7) + 0.4, 0, 1) * (spread > 0.05)


def scanned(rng: Rng, light: Floats) -> Bytes:
    """A grey or colour scan of a sheet that reflects `light`: tinted, stained, blurred, noisy, compressed."""
    shape = light.shape[:2]
    paper = np.full(shape, rng.uniform(170, 270), np.float32)
    if rng.random() < 0.4:
        paper *= 1 + rng.uniform(0, 0.05) * smooth_noise(rng, shape, log_uniform(rng, 15, 200))
    if rng.random() < 0.6:
        paper += log_uniform(rng, 1, 11) * smooth_noise(rng, shape, rng.uniform(1, 3))
    if light.ndim == 3:
        yellowing = rng.uniform(0, 0.25) * (rng.random() < 0.5) * (1 + 0.2 * smooth_noise(rng, shape, 50))
        paper = cv2.merge([paper, paper * (1 - 0.3 * yellowing), paper * (1 - yellowing)])
    image = light * paper
    if light.ndim == 3 and rng.random() < 0.2:  # the sensor's rows are out of register
        image[1:, :, 0] += rng.uniform(0, 0.5) * (image[:-1, :, 0] - image[1:, :, 0])
    if rng.random() < 0.55:
        image = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.3, 1))
    elif rng.random() < 0.2:
        image = 1.7 * image - 0.7 * cv2.GaussianBlur(image, (0, 0), 1.2)
    pixels = image.clip(0, 255).astype(np.uint8)
    if rng.random() < 0.7:
        _, data = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(35, 95))])
        return cv2.imdecode(data, cv2.IMREAD_UNCHANGED)
    return pixels
