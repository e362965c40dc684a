"""The closure stage: each curve carried from the last reliable age to the age limit."""
