"""The Kalman filter in each of its forms. `driver` holds the loop that they share."""
