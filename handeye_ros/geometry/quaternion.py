"""Hamilton quaternions stored x, y, z, w along the last axis. Leading axes broadcast."""

import numpy as np

from handeye_ros.geometry.arrays import Array, norm


def multiply(a: Array, b: Array) -> Array:
    ax, ay, az, aw = a[..., 0], a[..., 1], a[..., 2], a[..., 3]
    bx, by, bz, bw = b[..., 0], b[..., 1], b[..., 2], b[..., 3]
    x = aw * bx + ax * bw + ay * bz - az * by
    product = np.empty((*x.shape, 4))
    product[..., 0] = x
    product[..., 1] = aw * by - ax * bz + ay * bw + az * bx
    product[..., 2] = aw * bz + ax * by - ay * bx + az * bw
    product[..., 3] = aw * bw - ax * bx - ay * by - az * bz
    return product


def conjugate(q: Array) -> Array:
    return q * np.array([-1.0, -1.0, -1.0, 1.0])


def normalise(q: Array) -> Array:
    return q / norm(q)[..., None]


def canonical(q: Array) -> Array:
    """Return whichever of `q` and `-q` has no negative scalar part."""
    return np.where(q[..., 3:] < 0, -q, q)


def rotate(q: Array, vectors: Array) -> Array:
    x, y, z, w = q[..., 0], q[..., 1], q[..., 2], q[..., 3]
    vx, vy, vz = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    tx, ty, tz = 2 * (y * vz - z * vy), 2 * (z * vx - x * vz), 2 * (x * vy - y * vx)
    rotated = np.empty((*tx.shape, 3))
    rotated[..., 0] = vx + w * tx + y * tz - z * ty
    rotated[..., 1] = vy + w * ty + z * tx - x * tz
    rotated[..., 2] = vz + w * tz + x * ty - y * tx
    return rotated


def angle(q: Array) -> Array:
    """Return the rotation angle, from 0 to pi."""
    return 2 * np.arctan2(norm(q[..., :3]), np.abs(q[..., 3]))


def from_rotvec(rotvec: Array) -> Array:
    half = norm(rotvec)[..., None] / 2
    return np.concatenate([rotvec * (np.sinc(half / np.pi) / 2), np.cos(half)], axis=-1)


def as_rotvec(q: Array) -> Array:
    """Return axis times angle, the short way round."""
    sine = np.maximum(norm(q[..., :3]), 1e-100)
    gain = np.copysign(2 * np.arctan2(sine, np.abs(q[..., 3])) / sine, q[..., 3])
    return q[..., :3] * gain[..., None]


def from_rpy(rpy: Array) -> Array:
    """Build from roll, pitch and yaw about the fixed x, y and z axes, as in URDF."""
    roll, pitch, yaw = (from_rotvec(rpy * axis) for axis in np.eye(3))
    return multiply(yaw, multiply(pitch, roll))


def as_rpy(q: Array) -> Array:
    """Return roll, pitch and yaw about fixed axes. At a pitch of 90 degrees the roll is zero."""
    x, y, z, w = q[..., 0], q[..., 1], q[..., 2], q[..., 3]
    # Half-angle sums and differences stay exact next to the singularity, where matrix entries do not.
    up, down = np.hypot(w + y, z - x), np.hypot(w - y, z + x)
    half_sum, half_difference = np.arctan2(z + x, w - y), np.arctan2(z - x, w + y)
    half_sum = np.where(down < 1e-12, half_difference, half_sum)
    half_difference = np.where(up < 1e-12, half_sum, half_difference)
    pitch = 2 * np.arctan2(up, down) - np.pi / 2
    rpy = np.stack([half_sum - half_difference, pitch, half_sum + half_difference], axis=-1)
    return np.arctan2(np.sin(rpy), np.cos(rpy))


def as_matrix(q: Array) -> Array:
    x, y, z, w = q[..., 0], q[..., 1], q[..., 2], q[..., 3]
    matrix = np.empty((*q.shape[:-1], 3, 3))
    matrix[..., 0, 0] = 1 - 2 * (y * y + z * z)
    matrix[..., 1, 1] = 1 - 2 * (x * x + z * z)
    matrix[..., 2, 2] = 1 - 2 * (x * x + y * y)
    matrix[..., 0, 1], matrix[..., 1, 0] = 2 * (x * y - z * w), 2 * (x * y + z * w)
    matrix[..., 0, 2], matrix[..., 2, 0] = 2 * (x * z + y * w), 2 * (x * z - y * w)
    matrix[..., 1, 2], matrix[..., 2, 1] = 2 * (y * z - x * w), 2 * (y * z + x * w)
    return matrix


def _outer_of_matrix() -> Array:
    """Return the 16 x 9 map from a rotation matrix to `4 q qᵀ - I`."""
    m = np.eye(9).reshape(3, 3, 9)
    outer = np.empty((4, 4, 9))
    outer[3, 3] = np.trace(m)
    outer[:3, :3] = m + m.swapaxes(0, 1) - np.eye(3)[..., None] * np.trace(m)
    outer[:3, 3] = outer[3, :3] = m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]
    return outer.reshape(16, 9)


OUTER_OF_MATRIX = _outer_of_matrix()


def from_outer(outer: Array) -> Array:
    """Return `(4, N)` unit quaternions, given the `(16, N)` entries of `4 q qᵀ`."""
    count, diagonal = outer.shape[1], outer[::5]
    # Each row is a multiple of q, and the one with the largest diagonal entry has the most digits.
    x, y, z = (diagonal[:3] < diagonal.max(axis=0)).view(np.uint8)
    best = (x + x * y * (1 + z)).astype(np.intp)
    q = outer.reshape(4, 4 * count).take(best * count + np.arange(count), axis=1)
    q *= 1 / np.sqrt(np.einsum("in,in->n", q, q))
    return q


def from_matrix(matrix: Array) -> Array:
    """Convert `(..., 3, 3)` rotation matrices, accurately at every angle."""
    q = from_outer(OUTER_OF_MATRIX @ matrix.reshape(-1, 9).T + np.eye(4).reshape(16, 1))
    return np.ascontiguousarray(q.T).reshape(*matrix.shape[:-2], 4)


def mean(q: Array) -> Array:
    """Return the chordal mean of `(N, 4)` quaternions, whatever their signs."""
    return canonical(np.linalg.eigh(q.T @ q)[1][:, -1])
