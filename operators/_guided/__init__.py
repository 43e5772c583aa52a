"""The guided loop: breed many candidates, and pay for those that a surrogate favours."""
