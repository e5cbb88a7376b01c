"""The method `best`: the band model, steered and finished by the delay model."""
